"""Tables as the commands read and write them: with flags for the options, and remarks on standard error."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, get_args, get_type_hints

import click

import orthosift_tables
from orthosift_tables import OptionNeededError, Reading, write_table

from ._terminal import note, shell_words

__all__ = ["read_blocks", "read_table", "reading_options", "semicolons_option", "with_flags", "write_table"]

read_table = functools.partial(orthosift_tables.read_table, remark=note)
read_blocks = functools.partial(orthosift_tables.read_blocks, remark=note)

semicolons_option = click.option(
    "--semicolons", is_flag=True, help="Write semicolons and decimal commas, for a spreadsheet that expects them."
)


def reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options that settle an ambiguous table, as its argument `reading`."""

    @click.option("--decimal", type=_choice("decimal"), help="The table's decimal mark, if it is ambiguous.")
    @click.option("--delimiter", type=_choice("delimiter"), help="The table's delimiter, if it is ambiguous.")
    @click.option("--encoding", metavar="NAME", help="The table's encoding, if it is not Unicode or Windows-1252.")
    @click.option("--sheet", metavar="NAME", help="A workbook's sheet, by name or number, if several could be meant.")
    @functools.wraps(command)
    def wrapped(decimal: Any, delimiter: Any, encoding: str | None, sheet: str | None, **arguments: Any) -> None:
        command(reading=Reading(decimal=decimal, delimiter=delimiter, encoding=encoding, sheet=sheet), **arguments)

    return wrapped


def with_flags(error: OptionNeededError) -> str:
    """Return the error's cause, and the flags that would settle it."""
    flags = " or ".join(shell_words(f"--{error.option}", value) for value in error.values)
    return f"{error.cause} Pass an option such as {flags}. For a table that a study names, its key is {error.option}."


def _choice(option: str) -> click.Choice[str]:
    literal, _ = get_args(get_type_hints(Reading)[option])
    return click.Choice(get_args(literal))
