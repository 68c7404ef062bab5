"""Gradients as users give them: beside f's values, or for a table."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from orthosift import ArgumentError, Basis, ModelError
from orthosift.plugin import Floats, Values, spelling


def as_gradients(
    given: Any, count: int, inputs: Sequence[str], outputs: int, names: Sequence[str] | None = None
) -> Values:
    """Return gradients in shape (n, m, d), with NaN for a partial derivative that is not known or not finite.

    Gradients may have shape (n, d) for one output, or be a dict or data frame with a column for some inputs' names.
    If the outputs have `names`, they may also be a dict with the gradient of some quantities.
    """
    shape = count, outputs, len(inputs)
    wanted = f"({count}, {len(inputs)})" if outputs == 1 else str(shape)
    widths = Counter(name.partition("[")[0] for name in names or ())
    if isinstance(given, Mapping) and given and given.keys() <= widths.keys() and not given.keys() <= set(inputs):
        parts = [
            as_gradients(given[name], count, inputs, width)
            if name in given
            else np.full((count, width, len(inputs)), np.nan)
            for name, width in widths.items()
        ]
        return np.concatenate(parts, axis=1)
    if isinstance(given, Mapping) or any(isinstance(name, str) for name in getattr(given, "columns", ())):
        if unknown := [name for name in given if name not in inputs]:
            raise ArgumentError(f"The gradient has a column {unknown[0]!r}. Name each after its input: {list(inputs)}.")
        columns = [_numbers(given[name]) if name in given else np.full(shape[:2], np.nan) for name in inputs]
        if any(column.shape not in (shape[:2], (count * outputs,)) for column in columns):
            raise ArgumentError(f"Each column of the gradient must have the shape of the values, {count} rows.")
        given = np.stack([column.reshape(shape[:2]) for column in columns], axis=2)
    gradients = _numbers(given)
    # An axis of length 1 may be left out.
    if gradients.shape[:1] != (count,) or gradients.squeeze().shape != tuple(size for size in shape if size != 1):
        raise ArgumentError(
            f"The gradient has shape {gradients.shape}, but {count} points with {outputs} outputs and {len(inputs)} "
            f"inputs need {wanted}. Give NaN for a partial derivative that is not known, as that by a label is."
        )
    return np.where(np.isfinite(gradients), gradients, np.nan).reshape(shape)


def continuous(gradients: Values, basis: Basis) -> Values:
    """Return the gradients without the partial derivatives by discrete inputs, which are often a made-up 0."""
    return np.where([factor.discrete for factor in basis.factors], np.nan, gradients)


def with_gradient(given: Any) -> tuple[Any, Any]:
    """Return the parts of a pair (y, gradient). Plain values, even if they are a pair, come back beside None."""
    if isinstance(given, tuple) and len(given) == 2:
        y, gradient = given
        if isinstance(y, Mapping) or isinstance(gradient, Mapping) or np.ndim(gradient) > np.ndim(y):
            return y, gradient
    return given, None


def _numbers(given: Any) -> Values:
    try:
        numbers: Values = np.ma.array(given, complex if np.iscomplexobj(given) else float, copy=True).filled(np.nan)
    except (TypeError, ValueError):
        raise ArgumentError(f"A gradient holds numbers, or NaN where one is not known, not {given!r:.80}.") from None
    return numbers


class WithoutGradient:
    """Stands for an `f` that returns (y, gradient): it returns y, and keeps the latest `gradient`."""

    def __init__(self, f: Callable[[Floats], Any]) -> None:
        self._f = f
        self.gradient: Any = None

    def __call__(self, x: Floats) -> Any:
        returned = self._f(x)
        if not isinstance(returned, tuple | list) or len(returned) != 2:
            option = spelling().option("jac", True)
            raise ModelError(f"With {option}, f must return a pair (y, gradient), not {returned!r:.80}.")
        y, self.gradient = returned
        return y

    def __getattr__(self, name: str) -> Any:
        return getattr(self._f, name)
