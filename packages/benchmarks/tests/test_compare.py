"""The verdict on two commits, whose times come from a simulated machine."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orthosift_benchmarks._commit import NotMeasured
from orthosift_benchmarks._compare import _compare_all


class Machine:
    """Its speed changes by up to three times, about once in twenty timings."""

    def __init__(self, seed):
        self.rng, self.slowness = np.random.default_rng(seed), 1

    def time(self, cost):
        if self.rng.random() < 0.05:
            self.slowness = self.rng.uniform(1, 3)
        return cost * self.slowness * self.rng.uniform(0.95, 1.05)


class Commit:
    hash = "0" * 40

    def __init__(self, machine=None, cost=0.1, first_process=1, outcomes=(), **figures):
        self.machine, self.cost, self.handicap = machine, cost, first_process
        self.outcomes, self.figures = dict(outcomes), figures

    def ask(self, action, name, *_):
        if action == "time":
            return self.machine.time(self.cost * self.handicap)
        if action == "track":
            return self.figures[name]
        if outcome := self.outcomes.get(name.partition(".")[0]):
            raise NotMeasured(self, outcome, "a cause")
        return None

    def stop(self):
        self.handicap = 1


def faults(base, head, figure="time_run"):
    return _compare_all(base, head, {"A": [figure], "B": [figure]}, 1.2)


@given(st.integers(0, 10**6), st.sampled_from([0.001, 0.1, 1.0]))
def test_a_drifting_machine_raises_no_alarm_and_hides_no_slowdown(seed, cost):
    machine = Machine(seed)
    assert faults(Commit(machine, cost), Commit(machine, cost)) == []
    assert len(faults(Commit(machine, cost), Commit(machine, 1.5 * cost))) == 2


def test_one_slow_process_raises_no_alarm():
    machine = Machine(0)
    assert faults(Commit(machine), Commit(machine, first_process=1.6)) == []


@pytest.mark.parametrize(
    ("figure", "before", "after", "grown"),
    [
        ("track_samples", 100, 120, False),
        ("track_samples", 100, 121, True),
        ("track_samples", 0, 0, False),
        ("track_samples", 0, 1, True),
        ("track_error", 1e-3, 1e-9, False),
        ("track_peak_memory", 1_000, 9_000, False),
        ("track_peak_memory", 1e6, 2e6, True),
    ],
)
def test_a_tracked_figure_may_grow_by_the_factor(figure, before, after, grown):
    assert bool(faults(Commit(**{figure: before}), Commit(**{figure: after}), figure)) == grown


@pytest.mark.parametrize(
    ("at_base", "at_head", "fault"),
    [
        ({"A": "skipped"}, {}, None),
        ({"A": "failed"}, {}, None),
        ({"A": "skipped"}, {"A": "skipped"}, None),
        ({}, {"A": "skipped"}, "A runs at"),
        ({"A": "skipped"}, {"A": "failed"}, "A failed"),
        ({"A": "skipped", "B": "skipped"}, {}, "Nothing was compared"),
    ],
)
def test_a_workload_may_appear_but_not_break_or_vanish(at_base, at_head, fault):
    base, head = (Commit(outcomes=outcomes, track_samples=1) for outcomes in (at_base, at_head))
    found = faults(base, head, "track_samples")
    assert [text[: len(fault or "")] for text in found] == ([fault] if fault else [])
