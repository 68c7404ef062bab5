"""Calls of the routines that both languages have, as data that can be run or written out."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from orthosift.plugin import Floats

from . import _runtime

_NEEDS = {"splines": ["spline"]}  # the routines that a routine calls


class Call:
    """A routine, applied to the input or to the result of the call `inner`, with further numbers and arrays."""

    def __init__(self, routine: str, inner: Call | None, *arguments: Any) -> None:
        self.routine, self.inner, self.arguments = routine, inner, arguments

    def __call__(self, x: Floats) -> Floats:
        routine = getattr(_runtime, f"_{self.routine}")
        return np.asarray(routine(x if self.inner is None else self.inner(x), *self.arguments))

    def routines(self) -> Iterator[str]:
        """Yield the names of all the routines that it needs."""
        yield from (self.routine, *_NEEDS.get(self.routine, ()))
        if self.inner is not None:
            yield from self.inner.routines()

    def text(self, prefix: str, x: str, array: Callable[[Any], str], *last: str) -> str:
        """Return it as source code, in which the input is `x` and the function `array` refers to an array."""
        first = x if self.inner is None else self.inner.text(prefix, x, array)
        rest = [array(each) if isinstance(each, np.ndarray) else repr(float(each)) for each in self.arguments]
        return f"{prefix}_{self.routine}({', '.join([first, *rest, *last])})"


class Tables:
    """Names the arrays of a source file. Equal ones, such as the steps of many Legendre inputs, stand once."""

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        self._names: dict[tuple[Any, ...], str] = {}
        self.arrays: dict[str, Any] = {}

    def name(self, array: Any) -> str:
        """Return the name of an array, and keep it."""
        name = self._names.setdefault((array.dtype, array.shape, array.tobytes()), f"{self._prefix}{len(self._names)}")
        self.arrays[name] = array
        return name
