"""All that was measured, as one file, so that a later run can go on, or replace one library's part."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from pathlib import Path

from .libraries import OURS
from .measure import Fit, Speed

FORMAT = 3


@dataclass
class Records:
    """The results of one size.

    `setups` has each library's version, and the machine that it ran on. `done` has each library, problem and budget
    that has been measured, also if no setting could start.
    """

    size: str
    setups: dict[str, list[str]] = field(default_factory=dict)
    fits: list[Fit] = field(default_factory=list)
    speeds: list[Speed] = field(default_factory=list)
    done: list[tuple[str, str, int]] = field(default_factory=list)

    @classmethod
    def read(cls, path: Path) -> Records:
        stored = json.loads(path.read_text(encoding="utf-8"))
        if stored["format"] != FORMAT:
            raise ValueError(f"its format is {stored['format']}, not {FORMAT}")
        fits, speeds = [Fit(*row) for row in stored["fits"]], [Speed(*row) for row in stored["speeds"]]
        return cls(stored["size"], stored["setups"], fits, speeds, [tuple(case) for case in stored["done"]])

    def write(self, path: Path) -> None:
        text = json.dumps({"format": FORMAT, **vars(self)})
        draft = path.with_suffix(".part")  # so that an interruption never leaves half a file
        draft.write_text(text.replace("], [", "],\n[") + "\n", encoding="utf-8")  # a row a line, for diffs
        draft.replace(path)

    def forget(self, name: str) -> None:
        """Drop a library's results."""
        self.setups.pop(name, None)
        self.fits = [fit for fit in self.fits if fit.library != name]
        self.speeds = [speed for speed in self.speeds if speed.library != name]
        self.done = [case for case in self.done if case[0] != name]

    def best(self, name: str, problem: str, budget: int) -> Fit | None:
        """Return a library's fit of least error, at the seed where that is the median. None if none could start."""
        tried = [fit for fit in self.fits if fit[:3] == (name, problem, budget)]
        seeds = {fit.seed for fit in tried}
        bests = [min((fit for fit in tried if fit.seed == seed), key=_error) for seed in seeds]
        return sorted(bests, key=_error)[len(bests) // 2] if bests else None

    def best_peer(self, problem: str, budget: int) -> Fit | None:
        """Return the `best` of the other library that has the least error."""
        bests = [fit for name in self.setups if name != OURS and (fit := self.best(name, problem, budget))]
        return min(bests, key=_error, default=None)


def _error(fit: Fit) -> float:
    return fit.error
