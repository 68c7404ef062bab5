"""The best design, against optima that are known in closed form."""

import io

import numpy as np
import pytest
from scipy import stats

import orthosift as osf
from orthosift_study import check_goal, load_result

SQUARE = {"a": (0, 1), "b": (0, 1)}
NAMES = ["cost", "sum"]


def bowl(x):
    return (x[:, 0] - 0.3) ** 2 + 2 * (x[:, 1] - 0.6) ** 2


def with_sum(x):
    return np.column_stack([bowl(x), x.sum(axis=1)])


class Workers:
    """A black box with `workers`, which asks for `at_least` so many points at a time."""

    def __init__(self, workers, at_least=1):
        self.workers, self.at_least, self.batches = workers, at_least, []

    def drive(self, study):
        from orthosift_study._record import Transient

        study.begin(Transient(2, None), self.workers)
        while len((wanted := study.ask(self.at_least))[0]):
            self.batches.append(wanted[1])
            study.tell(wanted[0], bowl(wanted[1]))


def test_it_keeps_the_protocol():
    check_goal(osf.minimize, with_sum, SQUARE, 13, constraints={1: (1, None)})


def test_a_small_feasible_region_is_found_and_its_best_run_is_the_answer(tmp_path):
    def f(x):
        return np.column_stack([np.hypot(x[:, 0] - 0.8, x[:, 1] - 0.15) ** 2, x.sum(axis=1)])

    question = {"constraints": {"gap": (-np.inf, 0.03**2)}, "objective": "gain", "maximize": True}
    best = osf.minimize(f, SQUARE, 22, **question, output_names=["gap", "gain"], rng=0)
    assert not best.history[:10, 1].any()
    assert best.fun == best.x.sum() == pytest.approx(0.95 + 0.03 * 2**0.5, abs=3e-4)
    assert best.margins == {"gap <= 0.0009": 0.03**2 - f(best.x[None])[0, 0]}
    assert best.margins["gap <= 0.0009"] >= 0
    best.save(tmp_path / "best.npz")
    assert load_result(tmp_path / "best.npz").sentences() == best.sentences()


def test_without_a_feasible_run_there_is_no_answer():
    with pytest.warns(osf.OrthosiftWarning, match="a=1, b=1, misses sum >= 2.5 by 0.5"):
        best = osf.minimize(
            with_sum, SQUARE, 13, constraints={0: (None, 9), "sum": (2.5, None)}, output_names=NAMES, rng=0
        )
    assert not best.success
    assert np.isnan([*best.x, best.fun]).all()
    assert best.violated == ("sum >= 2.5",)
    assert best.nearest == pytest.approx([1, 1])
    assert "infeasible" in list(best.table())[1]


def test_whole_numbers_labels_decades_and_fixed_inputs():
    inputs = {"metal": ["iron", "$tin_$", "zinc"], "n": stats.randint(1, 13), "t": stats.loguniform(1e-4, 1), "g": 9.8}

    def f(x):
        return np.array([1, 0, 0.5])[x[:, 0].astype(int)] + (x[:, 1] - 8.3) ** 2 / 20 + np.log10(x[:, 2] / 0.002) ** 2

    best = osf.minimize(f, inputs, 32, rng=0)
    assert best.design == {"metal": "$tin_$", "n": 8, "t": pytest.approx(0.002, rel=0.1), "g": 9.8}
    for figure in best.figures().values():
        figure.savefig(io.BytesIO(), dpi=20)


def test_a_small_finite_space_is_run_once():
    inputs = {"kind": ["p", "q"], "n": stats.randint(0, 6)}
    best = osf.minimize(lambda x: np.cos(x[:, 0] + 2 * x[:, 1]), inputs, 30, rng=0)
    assert best.fun == np.cos(3)
    assert best.samples <= 13


@pytest.mark.parametrize(("bad", "seed"), [(np.nan, 0), (1e12, 0), (1e6, 4)])
def test_the_search_leaves_a_region_of_failures_or_penalties(bad, seed):
    def f(x):
        return np.where(x[:, 0] > 0.55, bad, bowl(x))

    with pytest.warns(osf.OrthosiftWarning) if np.isnan(bad) else np.errstate():
        best = osf.minimize(f, SQUARE, 30, on_nonfinite="drop", rng=seed)
    assert best.x == pytest.approx([0.3, 0.6], abs=1e-3)


def test_noise_is_found_and_the_luckiest_run_is_not_the_answer():
    rng = np.random.default_rng(0)
    best = osf.minimize(lambda x: rng.normal(bowl(x), 0.03), SQUARE, 35, rng=0)
    assert best.is_estimate
    assert bowl(best.x[None])[0] < 0.02
    assert abs(best.fun - bowl(best.x[None])[0]) < 3 * best.error < 0.06
    assert best.fun > best.history[:, 0].min()


@pytest.mark.parametrize(("probability", "size"), [(None, 2), ({1: 0.99}, 2 + 0.3 * stats.norm.ppf(0.99))])
def test_a_constraint_holds_on_average_or_with_a_probability(probability, size):
    def f(x):
        return np.column_stack([x[:, 1] ** 2 + x[:, 0], x[:, 0] / x[:, 1]])

    inputs = {"load": stats.norm(2, 0.3), "size": (1, 4)}
    limits = {1: (None, 1)}
    best = osf.minimize(f, inputs, 20, over=["size"], constraints=limits, probability=probability, rng=0)
    assert size - 1e-3 < best.x[0] < size + 0.03
    assert best.fun == pytest.approx(best.x[0] ** 2 + 2, abs=0.01)


def test_an_even_effect_of_a_varying_input_is_not_taken_for_noise():
    def f(x):
        return (x[:, 0] - np.exp(2 * x[:, 2])) ** 2 + (x[:, 1] - x[:, 3] ** 2) ** 2

    best = osf.minimize(f, {"a": (0, 8), "b": (-1, 1), "wind": (0, 1), "load": (-1, 1)}, 90, over=["a", "b"], rng=1)
    assert best.x == pytest.approx([(np.e**2 - 1) / 2, 1 / 3], abs=0.02)


@pytest.mark.parametrize(("workers", "at_least"), [(4, 1), (1, 4)])
def test_several_points_at_once_differ(workers, at_least):
    f = Workers(workers, at_least)
    best = osf.minimize(f, SQUARE, 22, rng=0)
    assert min(map(len, f.batches[:-1])) == 4
    assert len(np.unique(np.vstack(f.batches).round(7), axis=0)) == 22
    assert best.x == pytest.approx([0.3, 0.6], abs=2e-3)


def test_old_runs_stand_in_for_the_first_design():
    x = np.random.default_rng(0).random((15, 2))
    assert osf.minimize(bowl, SQUARE, 18, known=(x, bowl(x)), rng=0).x == pytest.approx([0.3, 0.6], abs=0.01)
    assert osf.minimize(bowl, SQUARE, 15, known=(x, bowl(x))).fun == bowl(x).min()


@pytest.mark.parametrize("f", [bowl, lambda x: np.ones(len(x))])
@pytest.mark.parametrize("budget", [1, 4, 12])
def test_a_tiny_budget_gives_the_best_run(f, budget):
    best = osf.minimize(f, SQUARE, budget, rng=0)
    assert best.fun == best.history[:, 0].min() == f(best.x[None])[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"constraints": {1: (2, 1)}}, "crossed"),
        ({"constraints": {1: (1, 1)}}, "band"),
        ({"constraints": {1: 250}}, "pair"),
        ({"constraints": {1: (np.nan, 1)}}, "pair"),
        ({"constraints": [(0, 1)]}, "maps outputs"),
        ({"constraints": {"summ": (0, 1)}, "output_names": NAMES}, "'sum'"),
        ({"objective": 2, "output_names": NAMES}, "no output 2"),
        ({"over": ["c"]}, "no input 'c'"),
        ({"over": []}, "no input to choose"),
        ({"over": ["a"], "correlation": {("a", "b"): 0.5}}, "cannot be correlated"),
        ({"over": ["a"], "probability": 0.9}, "there are none"),
        ({"constraints": {1: (0, 1)}, "probability": 0.9}, "inputs that vary"),
        ({"constraints": {1: (0, 1)}, "over": ["a"], "probability": 95}, "such as 0.95"),
        ({"constraints": {1: (0, 1)}, "over": ["a"], "probability": {2: 0.9}}, "no constraint"),
        ({"maximize": "no"}, "True or False"),
    ],
)
def test_a_mistake_is_refused_before_the_first_run(options, words):
    with pytest.raises(osf.ArgumentError, match=words):
        osf.minimize(lambda x: pytest.fail("f was run"), SQUARE, **options)


def test_a_name_that_only_f_can_tell_costs_one_run():
    with pytest.raises(osf.ArgumentError, match="gives 2, without names") as caught:
        osf.minimize(with_sum, SQUARE, constraints={"stress": (0, 1)})
    assert len(caught.value.runs[0]) == 1
