"""Reading one table of a TOML file, with a message for each key that is unknown or of the wrong kind."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from orthosift import FileError
from orthosift_tables import Reading

from .._terminal import quoted, suggestion

READING_KEYS = ("decimal", "delimiter", "encoding", "sheet")


@dataclass(frozen=True)
class Source:
    """A table that a study names, and how to read it."""

    path: Path
    reading: Reading


@dataclass(frozen=True)
class Settings:
    """The keys of one table. `where` names it in messages. A key that is absent gives None.

    Paths are relative to `folder`. `sources` collects those that have been asked for, in any table of the file.
    """

    values: Mapping[str, Any]
    where: str
    folder: Path
    sources: list[Path]

    def allow(self, known: Sequence[str], elsewhere: Mapping[str, str] | None = None) -> None:
        """Refuse any other key. `elsewhere` says where the keys of other tables belong."""
        for key in self.values:
            if key in known:
                continue
            if elsewhere and key in elsewhere:
                raise self.error(f"the key {quoted(key)} belongs {elsewhere[key]}. Move it there.")
            raise self.error(f"unknown key {quoted(key)}.{suggestion(key, known)} The keys are {', '.join(known)}.")

    def error(self, message: str) -> FileError:
        """Return an error about this table."""
        return FileError(f"{self.where}: {message}")

    def whole(self, key: str, least: int) -> int | None:
        """Return a whole number; 1e3 counts as one."""
        value = self.values.get(key)
        if value is not None and not (is_number(value) and value == int(value) >= least):
            raise self._wrong(key, f"a whole number of at least {least}")
        return None if value is None else int(value)

    def positive(self, key: str) -> float | None:
        """Return a number above zero."""
        value = self.values.get(key)
        if value is not None and not (is_number(value) and value > 0):
            raise self._wrong(key, "a number above 0")
        return None if value is None else float(value)

    def flag(self, key: str) -> bool:
        """Return true or false, by default false."""
        if not isinstance(value := self.values.get(key, False), bool):
            raise self._wrong(key, "true or false")
        return value

    def text(self, key: str, choices: Sequence[str] = ()) -> str | None:
        """Return a string, which must be one of the `choices` if there are any."""
        value = self.values.get(key)
        if value is not None and not (_is_text(value) and (not choices or value in choices)):
            raise self._wrong(key, " or ".join(f'"{choice}"' for choice in choices) or "a text in quotes")
        return value

    def texts(self, key: str, example: str) -> tuple[str, ...] | None:
        """Return a list of strings that is not empty."""
        value = self.values.get(key)
        if value is not None and not are_texts(value):
            raise self._wrong(key, f"a list of texts such as {example}")
        return None if value is None else tuple(value)

    def table(self, key: str) -> Settings | None:
        """Return a table within this one."""
        value = self.values.get(key)
        if value is not None and not isinstance(value, dict):
            raise self._wrong(key, f"a table, under a line [{key}]")
        return None if value is None else self.within(value, f"{self.where}, [{key}]")

    def within(self, values: Mapping[str, Any], where: str) -> Settings:
        """Return another table of the same file."""
        return Settings(values, where, self.folder, self.sources)

    def number(self, key: str) -> float | None:
        """Return a finite number."""
        value = self.values.get(key)
        if value is not None and not is_number(value):
            raise self._wrong(key, "a finite number")
        return None if value is None else float(value)

    def numbers(self, key: str) -> list[float] | None:
        """Return a list of finite numbers that is not empty."""
        value = self.values.get(key)
        if value is not None and not (isinstance(value, list) and value and all(map(is_number, value))):
            raise self._wrong(key, "a list of finite numbers")
        return None if value is None else list(map(float, value))

    def path(self, key: str) -> Path:
        """Return the path of a file that the study reads."""
        if (name := self.text(key)) is None:
            raise self.error(f'the key {key} is missing. Add it, as in {key} = "runs.csv".')
        self.sources.append(self.folder / name)
        return self.sources[-1]

    def source(self, key: str) -> Source | None:
        """Return a table's file, given as a path or as { table = "runs.xlsx", sheet = "May" }."""
        value = self.values.get(key)
        if not isinstance(value, dict):
            return None if value is None else Source(self.path(key), Reading())
        inner = self.within(value, f"{self.where}, {key}")
        inner.allow(["table", *READING_KEYS])
        return Source(inner.path("table"), inner.reading())

    def reading(self) -> Reading:
        """Return the keys that settle an ambiguous table. They are those of the command line."""
        return Reading(**{key: self.values.get(key) for key in READING_KEYS})

    def _wrong(self, key: str, kind: str) -> FileError:
        return self.error(f"{key} must be {kind}, not {self.values[key]!r:.80}.")


def is_number(value: object) -> bool:
    """Return whether a value is a finite number, and not true or false."""
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 2**1023


def are_texts(value: object) -> bool:
    """Return whether a value is a list of strings, none of them empty."""
    return isinstance(value, list) and bool(value) and all(map(_is_text, value))


def _is_text(value: object) -> bool:
    return isinstance(value, str) and value != "" and "\x00" not in value
