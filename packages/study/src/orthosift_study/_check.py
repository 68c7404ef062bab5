"""The conformance check for a goal."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from orthosift import OrthosiftWarning, Pending
from orthosift.plugin import Floats, Ints, Values
from orthosift.testing import ConformanceError

from ._goal import Notes
from ._record import Batch
from ._result import load_result
from ._study import Study

_FAILING = 7  # in the trial with failures, one run in this many fails


def check_goal(goal: Callable[..., Any], f: Callable[[Floats], Any], inputs: Any, budget: int, **options: Any) -> None:
    """Raise a `ConformanceError` unless the function `goal` keeps the protocol on this example.

    It must stay within the budget, give the same answer if every batch is asked for by a new study and told backwards,
    take old runs and failed ones, and return a result that prints and survives its file.

    Parameters
    ----------
    goal
        The function that users call, which passes its options on to `run`.
    f, inputs, budget, options
        An example for it. `f` is quick, deterministic and finite.
    """

    def expect(holds: object, fault: str) -> None:
        if not holds:
            raise ConformanceError(f"{goal.__name__}: {fault}")

    def answer(black_box: Any, **more: Any) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", OrthosiftWarning)
            return goal(black_box, inputs, **{"budget": budget, "rng": 0, **options, **more})

    direct = _Laboratory(f)
    first = answer(direct.values)
    expect(first.samples == len(direct.x) <= budget, f"it reports {first.samples} samples, and took {len(direct.x)}.")
    expect(" at 0x" not in repr(first), "its result does not print. Derive it from Result, with repr=False.")

    laboratory, second = _Laboratory(f), None
    while second is None:
        try:
            second = answer(laboratory)
        except Pending:
            expect(len(laboratory.proposed) == 1, "its repr changes from call to call. Make the goal a dataclass.")
    expect(np.array_equal(laboratory.x, direct.x), "its points depend on more than the state. Keep the rest in notes.")
    expect(_are_alike(first, second), "its result depends on more than the state. Draw from state.rng() alone.")

    with TemporaryDirectory() as folder:
        first.save(Path(folder) / "result.npz")
        expect(_are_alike(first, load_result(Path(folder) / "result.npz", type(first))), "its file loses something.")

    x = np.array(direct.x[: len(direct.x) // 2])
    flaky = _Laboratory(f, fails=True)
    last = answer(flaky.values, known=(x, f(x)), on_nonfinite="drop")
    expect(last.samples == len(x) + len(flaky.x) <= budget, "it miscounts old or failed runs.")


def _are_alike(first: Any, second: Any) -> bool:
    pairs = [(getattr(first, each.name), getattr(second, each.name)) for each in fields(first)]
    return all(np.array_equal(a, b, equal_nan=True) for a, b in pairs if _is_numeric(a))


def _is_numeric(value: Any) -> bool:
    try:
        return np.asarray(value).dtype.kind in "fci"
    except ValueError:  # tuples of several lengths
        return False


@dataclass
class _Laboratory:
    """A record in memory, and a driver that serves one batch for each call."""

    f: Callable[[Floats], Any]
    fails: bool = False
    x: list[Floats] = field(default_factory=list)
    y: dict[int, Values] = field(default_factory=dict)
    proposed: dict[str, list[Batch]] = field(default_factory=dict)
    seed = names = None

    def values(self, x: Floats) -> Values:
        y = np.array(self.f(x.copy()))
        y[self.fails & ((len(self.x) + np.arange(len(x))) % _FAILING == 1)] = np.nan
        self.x.extend(x)
        return y

    def drive(self, study: Study) -> None:
        study.begin(self)
        ids, x = study.ask()
        if len(ids):
            self.y.update(zip(ids[::-1].tolist(), np.asarray(self.f(x.copy()))[::-1], strict=True))
            raise Pending(x)

    def finished(self) -> tuple[Ints, Values]:
        return np.array(list(self.y), np.int64), np.array(list(self.y.values()))

    def points(self, ids: Ints) -> Floats:
        return np.array(self.x)[ids]

    def gradients(self, ids: Ints) -> None:
        return None

    def batches(self, key: str) -> Sequence[Batch]:
        return self.proposed.setdefault(key, [])

    def propose(self, key: str, x: Floats, notes: Notes, ahead: int) -> Ints:
        ids = len(self.x) + np.arange(len(x))
        self.x.extend(x)
        self.proposed[key].append(Batch(ids, notes, ahead))
        return ids
