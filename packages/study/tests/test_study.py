"""The loop, with goals whose points are known."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orthosift as osf
from orthosift.testing import ConformanceError
from orthosift_study import Proposal, Result, check_goal, failure_codes_in, load_result, run
from orthosift_study._check import _Laboratory

BOX = [(0, 1)] * 2


@dataclass(frozen=True, repr=False)
class Mean(Result):
    mean: np.ndarray
    seen: tuple


@dataclass(frozen=True)
class Average:
    """Batches of four, which depend on every value that the goal is shown."""

    ahead: int = 0

    def propose(self, state):
        x = (state.rng().random((4, 2)) + np.nansum(state.runs.y)) % 1
        return Proposal(x, {"seen": (len(state.runs), len(state.pending))}, self.ahead)

    def conclude(self, state):
        return Mean(state.runs.good.y.mean(axis=0), tuple(tuple(each.tolist()) for each in state.noted("seen")))


def average(f, inputs, budget, ahead=0, **options):
    return run(Average(ahead), f, inputs, budget, **options)


def first(x):
    return x[:, 0]


class Unruly(_Laboratory):
    """Finishes one of the open runs at a time, in any order, and begins a new study for each."""

    def drive(self, study):
        study.begin(self)
        ids, x = study.ask()
        if len(ids):
            chosen = self.rng.integers(len(ids))
            self.y[int(ids[chosen])] = self.f(x)[chosen]
            raise osf.Pending(x)


@given(ahead=st.integers(0, 6), budget=st.integers(1, 14), seed=st.integers(0, 99))
def test_the_order_in_which_values_come_changes_nothing(ahead, budget, seed):
    laboratory, direct = Unruly(first), average(first, BOX, budget, ahead, rng=1)
    laboratory.rng = np.random.default_rng(seed)
    for _ in range(budget):
        with pytest.raises(osf.Pending):
            average(laboratory, BOX, budget, ahead, rng=1)
    told = average(laboratory, BOX, budget, ahead, rng=1)
    assert (told.mean, told.seen, told.samples) == (direct.mean, direct.seen, budget)


def test_points_ahead_are_pending():
    assert average(first, BOX, 12, ahead=3).seen == ((0, 0), (1, 3), (5, 3))


def test_further_points_can_be_had_while_some_are_open():
    class Greedy(_Laboratory):
        def drive(self, study):
            study.begin(self)
            raise osf.Pending(study.ask(at_least=7)[1])

    with pytest.raises(osf.Pending) as waiting:
        average(Greedy(first), BOX, 20)
    assert len(np.unique(waiting.value.points, axis=0)) == 8


def test_a_point_can_be_run_several_times():
    class Repeat(Average):
        def propose(self, state):
            return Proposal([[0.5, 0.5]] * 3)

    values = iter(range(6))
    assert run(Repeat(), lambda x: [next(values) for _ in x], BOX, 6).mean == 2.5


@pytest.mark.parametrize("fault", [RuntimeError("no licence"), KeyboardInterrupt(), np.nan, "text"])
def test_any_error_carries_the_runs_that_were_paid_for(fault):
    paid = []

    def f(x):
        if len(paid) < 8:
            paid.extend(x)
            return x[:, 0]
        if isinstance(fault, BaseException):
            raise fault
        if isinstance(fault, float):
            paid.extend(x[1:])
        return [fault, *x[1:, 0]]

    with pytest.raises((RuntimeError, KeyboardInterrupt, osf.ModelError)) as caught:
        average(f, BOX, 20)
    np.testing.assert_array_equal(caught.value.runs[0], paid)
    assert average(first, BOX, len(paid), known=caught.value.runs).mean == pytest.approx(np.mean(paid, axis=0)[0])


def test_a_batch_that_does_not_go_with_the_known_runs_is_not_lost():
    x = np.random.default_rng(0).random((5, 2))
    with pytest.raises(osf.ModelError, match="1 outputs, but the runs before have 2") as caught:
        average(first, BOX, 20, known=(x, x))
    points, values = caught.value.runs
    assert values.tolist() == points[:, 0].tolist()
    assert len(values) == 4


def test_declared_codes_are_failed_runs_even_in_single_precision():
    def f(x):
        return np.where(x[:, 0] > 0.5, np.float32(-1e30), 2.0)

    with pytest.warns(osf.OrthosiftWarning, match="failed at"):
        r = average(f, BOX, 16, failure_codes=[-1e30], rng=0)
    assert r.mean == 2
    assert len(r.failed) > 0
    assert (r.failed[:, 0] > 0.5).all()


@pytest.mark.parametrize(
    ("others", "value", "is_code"),
    [(1, -9999, True), (1, 1e30, True), (1, 1e9, True), (2e6, 1e7, False), (900, 999, False), (1, 12345, False)],
)
def test_a_customary_code_stands_apart(others, value, is_code):
    y = np.append(np.linspace(0.1, 1, 30) * others, value)[:, None]
    assert np.flatnonzero(failure_codes_in(y)).tolist() == ([30] if is_code else [])


@pytest.mark.parametrize(
    ("proposal", "words"),
    [
        (Proposal([[2, 0]]), "outside its range"),
        (Proposal([0.5]), "shape"),
        (Proposal([]), "return None"),
        (Proposal([[0, 0]], {"fit": object()}), "no number"),
    ],
)
def test_a_faulty_proposal_is_not_paid_for(proposal, words):
    class Faulty(Average):
        def propose(self, state):
            return proposal

    with pytest.raises(osf.ArgumentError, match=words):
        run(Faulty(), lambda x: 1 / 0, BOX, 5)


def test_an_unknown_option_gets_a_suggestion():
    with pytest.raises(osf.ArgumentTypeError, match="Did you mean 'known'"):
        average(first, BOX, 5, knwon=None)


def test_the_check_passes_a_sound_goal_and_finds_one_with_a_memory():
    check_goal(average, first, BOX, 12, ahead=2)

    class Remembering(Average):
        def propose(self, state):
            calls = self.__dict__["calls"] = self.__dict__.get("calls", 0) + 1
            return Proposal([[1 / calls, 0.5]])

    with pytest.raises(ConformanceError, match="more than the state"):
        check_goal(lambda f, inputs, budget, **options: run(Remembering(), f, inputs, budget, **options), first, BOX, 4)


def test_a_result_prints_and_is_saved(tmp_path):
    r = average(lambda x: 0 * x + [1, 2], BOX, 4)
    assert repr(r) == "<Mean: mean [1. 2.], seen [[0 0]], 4 samples>"
    r.save(tmp_path / "r.npz")
    assert repr(load_result(tmp_path / "r.npz", Mean)) == repr(r)
    with pytest.raises(osf.FileError, match="Install the plugin"):
        load_result(tmp_path / "r.npz")
