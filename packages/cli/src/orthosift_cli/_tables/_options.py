"""The options of the commands that read or write a table."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import click

from ._header import DELIMITERS
from ._numbers import MARKS
from ._reading import Reading

READING_KEYS = {"decimal": list(MARKS), "delimiter": list(DELIMITERS), "encoding": [], "sheet": []}  # and their choices

semicolons_option = click.option(
    "--semicolons", is_flag=True, help="Write semicolons and decimal commas, for a spreadsheet that expects them."
)


def reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options that settle an ambiguous table, as its argument `reading`."""

    @click.option("--decimal", type=click.Choice(list(MARKS)), help="The table's decimal mark, if it is ambiguous.")
    @click.option("--delimiter", type=click.Choice(list(DELIMITERS)), help="The table's delimiter, if it is ambiguous.")
    @click.option("--encoding", metavar="NAME", help="The table's encoding, such as cp1250, if it is not Unicode.")
    @click.option("--sheet", metavar="NAME", help="A workbook's sheet, by name or number, if several could be meant.")
    @functools.wraps(command)
    def wrapped(
        decimal: str | None, delimiter: str | None, encoding: str | None, sheet: str | None, **arguments: Any
    ) -> None:
        command(reading=reading_of(decimal, delimiter, encoding, sheet), **arguments)

    return wrapped


def reading_of(decimal: str | None, delimiter: str | None, encoding: str | None, sheet: str | None) -> Reading:
    """Return what the options stand for."""
    return Reading(DELIMITERS.get(delimiter or ""), MARKS.get(decimal or ""), encoding, sheet)
