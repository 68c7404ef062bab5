"""The table of runs, from which interrupted experiments go on."""

from __future__ import annotations

import csv
import io
from contextlib import suppress
from pathlib import Path

from orthosift.plugin import replacing

from ._machine import describe_machine
from ._measure import Outcome
from ._plans import Setting

_FORMAT = "1"
_HEADER = [*Setting._fields, "seed", *Outcome._fields, "machine", "format"]


class Log:
    """A CSV file with a row for each run. With `resume`, it keeps its rows, and offers those of this machine.

    Times from other hardware or versions would not compare, so such runs are made again.
    """

    def __init__(self, path: Path, resume: bool) -> None:
        self._path, self._machine = path, describe_machine()
        self.runs: dict[tuple[Setting, int], Outcome] = {}
        rows = _whole_rows(path) if resume and path.exists() else []
        for variant, extension, sparsity, strategy, seed, *numbers, machine, version in rows:
            if (machine, version) == (self._machine, _FORMAT):
                with suppress(ValueError):  # a row that was edited is run again
                    setting = Setting(variant, int(extension), int(sparsity), strategy)
                    self.runs[setting, int(seed)] = Outcome(*map(float, numbers))
        with replacing(path) as file:
            csv.writer(file, lineterminator="\n").writerows([_HEADER, *rows])

    def add(self, setting: Setting, seed: int, outcome: Outcome) -> None:
        """Put a run on record."""
        numbers = [f"{number:.10g}" for number in outcome]
        self.runs[setting, seed] = Outcome(*map(float, numbers))  # as a later resumption will read it
        with self._path.open("a", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerow([*setting, seed, *numbers, self._machine, _FORMAT])


def _whole_rows(path: Path) -> list[list[str]]:
    """Return the rows under the header, without one that an interruption tore."""
    text = path.read_text(encoding="utf-8-sig", errors="replace")
    rows = list(csv.reader(io.StringIO(text[: text.rfind("\n") + 1])))
    return [row for row in rows[1:] if len(row) == len(_HEADER)] if rows[:1] == [_HEADER] else []
