"""What the user can say about a table, and how the reader answers."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from orthosift import FileError, OrthosiftWarning

Remark = Callable[[str], None]


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The options that settle an ambiguous table. Whatever is None is found from the table itself.

    Parameters
    ----------
    decimal : {"point", "comma"}, optional
    delimiter : {"semicolon", "tab", "comma", "bar", "space"}, optional
    encoding : str, optional
        Needed for a file that is neither Unicode nor Windows-1252.
    sheet : str, optional
        A workbook's sheet, by name or by number from 1.
    """

    decimal: Literal["point", "comma"] | None = None
    delimiter: Literal["semicolon", "tab", "comma", "bar", "space"] | None = None
    encoding: str | None = None
    sheet: str | None = None


class OptionNeededError(FileError):
    """A table that can be read once an option of `Reading` is set.

    Attributes
    ----------
    cause : str
        What is in doubt.
    option : str
        The name of the option.
    values : sequence of str
        Values that it could take.
    """

    def __init__(self, cause: str, option: str, values: Sequence[str]) -> None:
        super().__init__(cause, option, values)
        self.cause, self.option, self.values = cause, option, values

    def __str__(self) -> str:
        return f"{self.cause} Set the option {self.option}, such as to {' or '.join(map(repr, self.values))}."


def warn(remark: str) -> None:
    """Pass on a remark about how a table was read."""
    warnings.warn(remark, OrthosiftWarning, stacklevel=2)
