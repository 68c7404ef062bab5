"""One table of a TOML file, checked by pydantic against the parameters of a function or a class.

A parameter's annotation is its key's type. A string in `Annotated` says in words what the value must be.
"""

from __future__ import annotations

import inspect
import math
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args, get_origin, get_type_hints

from annotated_types import Ge, Gt, MinLen, Predicate
from numpy.typing import ArrayLike

from orthosift import FileError, OrthosiftError

from .._terminal import quoted, suggestion

T = TypeVar("T")

Finite = Annotated[float, Predicate(math.isfinite)]
Count = Annotated[int, Ge(1), "a whole number of at least 1"]
Whole = Annotated[int, Ge(0), "a whole number of at least 0"]
Number = Annotated[Finite, "a finite number"]
Numbers = Annotated[list[Finite], MinLen(1), "a list of finite numbers"]
Positive = Annotated[Finite, Gt(0), "a number above 0"]
Flag = Annotated[bool, "true or false"]
Text = Annotated[str, "a text in quotes"]
Texts = Annotated[tuple[str, ...], MinLen(1), 'a list of texts such as ["one", "other"]']
File = Annotated[Path, "a path in quotes"]
Keys = Annotated[dict[str, Any], "a table of keys, under a line in [brackets]"]


@dataclass(frozen=True)
class Settings:
    """The keys of one table. `where` names it in messages.

    Paths are relative to `folder`. `sources` collects those that have been read, in any table of the file.
    """

    values: Mapping[str, Any]
    where: str
    folder: Path
    sources: list[Path]

    def call(self, target: Callable[..., T]) -> T:
        """Call `target` with the keys as its arguments."""
        arguments = self.arguments(target, inspect.signature(target).parameters)
        try:
            return target(**arguments)
        except OrthosiftError as error:
            raise self.error(str(error)) from None

    def arguments(self, target: Callable[..., object], parameters: Mapping[str, inspect.Parameter]) -> dict[str, Any]:
        """Return the keys as the arguments for these `parameters` of `target`."""
        self.allow(parameters)
        for key, parameter in parameters.items():
            if parameter.default is parameter.empty and key not in self.values:
                raise self.error(f"{key} is missing. Add it.")
        hints = get_type_hints(target, include_extras=True)
        return {key: self.get(key, hints.get(key, Any)) for key in self.values}

    def get(self, key: str, hint: Any) -> Any:
        """Return a key's value, which must be of this type, or None if the key is absent."""
        from pydantic import ConfigDict, TypeAdapter, ValidationError  # slow to import, and only studies need it

        if (value := self.values.get(key)) is None:
            return None
        hint = _without_none(hint)
        types = _types_in(hint)
        if types & {Path, os.PathLike} and isinstance(value, str) and value:
            self.sources.append(self.folder / value)
            return self.sources[-1]
        if types >= _types_in(ArrayLike):  # too wide a type to check: the function does that
            return value
        if int in types and isinstance(value, float) and value.is_integer():  # such as 1e3
            value = int(value)
        if tuple in types and list not in types:
            value = _with_tuples(value)
        config = ConfigDict(strict=True, str_min_length=1, arbitrary_types_allowed=True)
        try:
            return TypeAdapter(hint, config=config).validate_python(value)
        except ValidationError as error:
            shown = "a table" if isinstance(value, dict) else f"{self.values[key]!r:.80}"
            if hasattr(hint, "__metadata__") and isinstance(kind := hint.__metadata__[-1], str):
                raise self.error(f"{key} must be {kind}, not {shown}.") from None
            fault = error.errors()[0]
            if isinstance(value, dict) and (entries := [part for part in fault["loc"] if part in value]):
                key, shown = f"{key}.{entries[0]}", f"{self.values[key][entries[0]]!r:.80}"
            raise self.error(f"{key} cannot be {shown}. {fault['msg']}.") from None

    def allow(self, known: Collection[str], elsewhere: Mapping[str, str] | None = None) -> None:
        """Refuse any other key."""
        for key in (key for key in self.values if key not in known):
            if elsewhere and key in elsewhere:
                raise self.error(f"the key {quoted(key)} belongs {elsewhere[key]}. Move it there.")
            raise self.error(f"unknown key {quoted(key)}.{suggestion(key, known)} The keys are {', '.join(known)}.")

    def table(self, key: str) -> Settings | None:
        """Return a table within this one."""
        values = self.get(key, Keys)
        return None if values is None else replace(self, values=values, where=f"{self.where}, [{key}]")

    def without(self, *keys: str) -> Settings:
        """Return the other keys."""
        return replace(self, values={key: value for key, value in self.values.items() if key not in keys})

    def error(self, message: str) -> FileError:
        """Return an error about this table."""
        return FileError(f"{self.where}: {message}")


def _with_tuples(value: Any) -> Any:
    """Return a value with its lists as tuples, at any depth."""
    if isinstance(value, dict):
        return {key: _with_tuples(each) for key, each in value.items()}
    return tuple(map(_with_tuples, value)) if isinstance(value, list) else value


def _without_none(hint: Any) -> Any:
    """Return X for X | None. TOML has no null."""
    others = [each for each in get_args(hint) if each is not type(None)]
    return others[0] if type(None) in get_args(hint) and len(others) == 1 else hint


def _types_in(hint: Any) -> set[Any]:
    """Return the classes that a hint names, at any depth."""
    if hasattr(hint, "__metadata__"):
        return _types_in(hint.__origin__)
    arguments = [each for each in get_args(hint) if not isinstance(each, list)]  # a list is a Callable's parameters
    return {get_origin(hint) or hint}.union(*map(_types_in, arguments))
