"""Options and rows, as a user of the command knows them: flags, the keys of a study, and the lines of a file."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass

import click

from orthosift.plugin import Spelling
from orthosift_tables import Table

from ._study import place_of_key
from ._terminal import shell_words


@dataclass(frozen=True, eq=False)
class CommandSpelling(Spelling):
    """An option is the `command`'s flag if it has one, and else a key of the study. Rows are those of the `table`."""

    command: click.Command
    table: Table | None = None

    def option(self, name: str, value: object = ...) -> str:
        if isinstance(value, tuple):  # a range, whose ends may be open
            value = [-math.inf if value[0] is None else value[0], math.inf if value[1] is None else value[1]]
        for flag in (each for each in self.command.params if each.name == name and isinstance(each, click.Option)):
            words = [] if value is ... or flag.is_flag else value if isinstance(value, list) else [value]
            return shell_words(flag.opts[0], *(word if isinstance(word, str) else self.literal(word) for word in words))
        return f"{name if value is ... else f'{name} = {self.literal(value)}'} {place_of_key(name)}"

    def literal(self, value: object) -> str:
        return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else super().literal(value)

    def phrase(self, python: str, otherwise: str) -> str:
        return otherwise

    def rows(self, numbers: Sequence[int], remarks: Sequence[str]) -> str:
        if self.table is None:
            return super().rows(numbers, remarks)
        rows = (f"row {self.table.lines[number]}{remark}" for number, remark in zip(numbers, remarks, strict=True))
        return ", ".join([str(self.table.path), *rows])
