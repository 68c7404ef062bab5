"""Any goal gets the journal, the workers, and ask and tell. The goal here is quick, and logs each of its proposals."""

import shutil
import sqlite3
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, nullcontext
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pytest

import orthosift as osf
from orthosift_models import AskTell, BlackBox, Told, read_journal
from orthosift_study import Proposal, Result, run

INPUTS = {"a": (0, 1), "b": (0, 2)}
FIXTURES = Path(__file__).parent / "fixtures"


@dataclass(frozen=True, repr=False)
class Seen(Result):
    x: np.ndarray
    y: np.ndarray
    notes: tuple


@dataclass(frozen=True)
class Wander:
    """Batches of four, which depend on every value that the goal is shown."""

    ahead: int
    batches: int
    repeats: bool
    thinks: object = field(repr=False)

    def propose(self, state):
        self.thinks(state)
        if len(state.notes) == self.batches:
            return None
        x = (state.rng().random((4, 2)) + np.nansum(state.runs.y)) % 1
        notes = {"file": "text", "seen": [[len(state.runs), 1j]]}
        return Proposal(np.full((4, 2), 0.5) if self.repeats else x, notes, self.ahead)

    def conclude(self, state):
        return Seen(state.runs.x, state.runs.y[:, 0], tuple(repr(dict(notes)) for notes in state.notes))


def wander(f, inputs, budget=12, *, ahead=2, batches=99, repeats=False, thinks=id, rng=0, **options):
    return run(Wander(ahead, batches, repeats, thinks), f, inputs, budget, rng=rng, **options)


def plain(x):
    return x.sum(axis=1)


def assert_same(found, expected):
    assert (found.x.tolist(), found.y.tolist(), found.notes) == (
        expected.x.tolist(),
        expected.y.tolist(),
        expected.notes,
    )


def pool_of(workers):
    return ThreadPoolExecutor(workers) if workers else nullcontext()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "j"


@pytest.mark.parametrize("workers", [0, 1, 5])
@pytest.mark.parametrize("ahead", [0, 2, 6])
@pytest.mark.filterwarnings("ignore:Waiting for the runs")
def test_neither_the_workers_nor_a_stop_change_the_result(path, workers, ahead):
    paid = []

    def model(x):
        paid.append(x)
        time.sleep(x[0] / 200)
        return x.sum()

    def stop(evaluated, reused):
        if evaluated == 7 and not stops:
            stops.append(evaluated)
            raise KeyboardInterrupt

    stops = []
    with pool_of(workers) as pool:
        with pytest.raises(KeyboardInterrupt) as stopped:
            wander(BlackBox(model, executor=pool, journal=path, callback=stop), INPUTS, 20, ahead=ahead)
        assert read_journal(path).status.tolist() == ["done"] * len(paid) == ["done"] * len(stopped.value.runs[0])
        resumed = wander(BlackBox(model, executor=pool, journal=path), INPUTS, 20, ahead=ahead)
    assert_same(resumed, wander(plain, INPUTS, 20, ahead=ahead))
    assert len(paid) == 20


def test_runs_are_recorded_during_a_fit_and_new_ones_start_before_the_slowest_ends():
    first = wander(plain, INPUTS).x
    is_fitting, has_recorded, has_gone_on, workers = threading.Event(), threading.Event(), threading.Event(), set()

    def model(x):
        if x[0] == first[2, 0]:
            assert is_fitting.wait(30)
        elif x[0] == first[3, 0]:
            assert has_gone_on.wait(30)
        elif x[0] == first[4, 0]:
            has_gone_on.set()
        return x.sum()

    def thinks(state):
        workers.add(state.workers)
        if len(state.notes) == 1:
            is_fitting.set()
            assert has_recorded.wait(30)

    with ThreadPoolExecutor(3) as pool:
        f = BlackBox(model, executor=pool, callback=lambda evaluated, _: evaluated == 3 and has_recorded.set())
        assert np.array_equal(wander(f, INPUTS, thinks=thinks).x, first)
    assert workers == {3}


@pytest.mark.parametrize("culprit", ["goal", "model"])
def test_an_error_ends_the_fit_and_carries_the_runs_that_had_started(culprit):
    first, is_fitting, threads, both = wander(plain, INPUTS).x, threading.Event(), [], threading.Barrier(3, timeout=30)

    def model(x):
        if x[0] in first[2:4, 0]:
            both.wait()
            if culprit == "model" and x[0] == first[2, 0]:
                raise ValueError("diverged")
            time.sleep(0.05)
        return x.sum()

    def thinks(state):
        if state.notes:
            threads.append(threading.current_thread())
            both.wait()
            while culprit == "model":
                is_fitting.wait(0.01)
            raise osf.ModelError("diverged")

    with ThreadPoolExecutor(4) as pool, pytest.raises(osf.ModelError, match="diverged") as caught:
        wander(BlackBox(model, executor=pool), INPUTS, thinks=thinks)
    x = first[[0, 1, 3]] if culprit == "model" else first[:4]
    assert [part.tolist() for part in caught.value.runs] == [x.tolist(), plain(x).tolist()]
    assert not threads[0].is_alive()


def test_other_outputs_than_the_known_runs_have_cost_one_run():
    with pytest.raises(osf.ModelError, match="runs before have 2") as caught:
        wander(BlackBox(sum), INPUTS, known=(np.eye(2), np.eye(2)))
    x, y = caught.value.runs
    assert y.tolist() == [x.sum()]


def test_a_goal_may_run_one_point_several_times(path):
    values = list(range(8))
    f = BlackBox(lambda x: values.pop(0), journal=path)
    for _ in range(2):
        assert wander(f, INPUTS, 8, repeats=True).y.tolist() == list(range(8))
    assert read_journal(path).x.tolist() == [[0.5, 0.5]] * 8


def test_each_proposal_is_made_once_and_asking_again_makes_none(path):
    proposals = []

    def ask():
        return AskTell(path).ask(INPUTS, 99, goal=wander, batches=3, thinks=lambda s: proposals.append(len(s.notes)))

    while not (batch := ask()).finished:
        made = list(proposals)
        assert (ask().ids.tolist(), proposals) == (batch.ids.tolist(), made)
        AskTell(path).tell(batch.ids[:1], plain(batch.x[:1]))
    assert proposals == [0, 1, 2, 3, 3]  # the decision to stop is checked once all values are there
    assert_same(batch.result, wander(plain, INPUTS, 99, batches=3))
    assert batch.expansion is batch.probability is None


def test_further_points_are_handed_out_while_some_are_open(path):
    first = AskTell(path).ask(INPUTS, goal=wander)
    more = AskTell(path).ask(INPUTS, goal=wander, at_least=6)
    assert (first.ids.tolist(), more.ids.tolist()) == ([1, 2, 3, 4], list(range(1, 9)))
    assert len(AskTell(path).ask(INPUTS, goal=wander, at_least=50).ids) == 12


@pytest.mark.parametrize(("options", "message"), [({"goal": "aproximate"}, "approximate"), ({"goal": 1}, "a name")])
def test_an_unknown_goal_is_refused(path, options, message):
    with pytest.raises(osf.OrthosiftError, match=message):
        AskTell(path).ask(INPUTS, 10, **options)


def test_replicates_can_be_told_and_telling_them_twice_is_harmless(path):
    lab = AskTell(path)
    batch = lab.ask(INPUTS, 4, goal=wander)
    assert lab.tell([1, 1, 2], [5, 6, 7], replicate=True) == Told(3, 0, 0, 2)
    assert lab.tell([1, 1, 2], [6, 5, 8], replicate=True) == Told(1, 2, 0, 2)
    result = lab.ask(INPUTS, 4, goal=wander).result
    assert sorted(zip(result.y, result.x[:, 0], strict=True)) == [
        *zip([5, 6, 7, 8], batch.x[[0, 0, 1, 1], 0], strict=True)
    ]


@pytest.mark.parametrize("by_hand", [False, True])
def test_points_that_the_first_release_left_waiting_come_first(path, by_hand):
    shutil.copy(FIXTURES / "journal-left-waiting.sqlite", path)
    before = read_journal(path)
    assert before.status.tolist() == ["done"] * 5 + ["waiting"] * 7
    if by_hand:
        batch = AskTell(path).ask(INPUTS, 12, goal=wander)
        assert (batch.ids.tolist(), batch.x.tolist()) == (before.ids[5:].tolist(), before.x[5:].tolist())
        AskTell(path).tell(batch.ids, batch.x @ [1, 3])
    result = wander(BlackBox(lambda x: x @ [1, 3], journal=path), INPUTS, 14)
    assert np.array_equal(result.x[:12], before.x)
    assert result.y == pytest.approx(read_journal(path).x @ [1, 3])
    assert int.from_bytes(path.read_bytes()[60:64]) == 3  # where SQLite keeps the user version


def test_version_3_is_read_and_resumed(path):
    shutil.copy(FIXTURES / "journal-version-3.sqlite", path)
    records = read_journal(path)
    assert records.status.tolist() == ["done"] * 5 + ["failed"] + ["waiting"] * 6 + ["done"]
    assert (records.x[12].tolist(), records.y[12], records.causes[5]) == (records.x[0].tolist(), 9, "cracked")
    assert AskTell(path).tell([7], [1]) == Told(1, 0, 0, 5)
    assert wander(BlackBox(sum, journal=path), INPUTS, 8).y[:7].tolist() == [*records.y[:5], 1, 9]


@pytest.mark.parametrize("change", ["x = x'00'", "ahead = 'two'", "notes = x'80049500'"])
def test_a_damaged_proposal_is_refused(path, change):
    AskTell(path).ask(INPUTS, goal=wander)
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute(f"UPDATE proposals SET {change}")
    with pytest.raises(osf.FileError, match="is damaged"):
        AskTell(path).ask(INPUTS, goal=wander)
