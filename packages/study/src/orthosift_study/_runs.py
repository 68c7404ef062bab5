"""Runs: all that is known at some points. And the checks of those that a user brings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from orthosift import ArgumentError
from orthosift.plugin import Flags, Floats, Ints, Rows, Values, as_points, columns_of, names_of, outside

from ._codes import has_code
from ._gradients import as_gradients, continuous, with_gradient
from ._problem import Problem

_SLACK = 1e-12  # of the values' size: this far outside the output's range is rounding


@dataclass(frozen=True, eq=False)
class Runs:
    """Points and what f gave there. A point may occur several times. Indexing gives some of the runs.

    Attributes
    ----------
    x, y
        Shapes (n, d) and (n, m). The values of a failed run are NaN.
    batch
        Shape (n,): the position of the proposal that asked for each run, or -1 for a run from before the study.
    is_flat
        Whether f gives one number a point, in shape (n,).
    names
        The outputs' names, if the values came with any. `orthosift.plugin.output_positions` finds a quantity in them.
    gradients
        Shape (n, m, d) with NaN for what is not known, or None.
    """

    x: Floats
    y: Values
    batch: Ints
    is_flat: bool = True
    names: tuple[str, ...] | None = None
    gradients: Values | None = None

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: slice | Ints | Flags) -> Runs:
        gradients = None if self.gradients is None else self.gradients[rows]
        return replace(self, x=self.x[rows], y=self.y[rows], batch=self.batch[rows], gradients=gradients)

    @property
    def failed(self) -> Flags:
        """Which runs have failed."""
        return np.asarray(np.isnan(self.y).any(axis=1))

    @property
    def good(self) -> Runs:
        """The runs that have values."""
        return self[~self.failed]

    def rows(self, weights: Floats) -> Rows:
        """Return good runs as learners take them, with these `weights`."""
        return Rows(self.x, self.y, weights, gradients=self.gradients)


def checked_runs(x: Any, y: Any, problem: Problem, drop: bool = False, jac: Any = None) -> Runs:
    """Return a user's table as runs. Rows with a declared failure code have failed, and if `drop` those with NaN."""
    points, names = as_points(x, problem.basis)[0], names_of(y, problem.basis)
    if isinstance(y, Mapping):
        try:
            y, names = columns_of(y)
        except ValueError as error:
            raise ArgumentError(f"In y, {error}. Give each quantity a row of numbers for each point.") from None
    try:
        given: Values = np.ma.array(y, complex if np.iscomplexobj(y) else float, copy=True).filled(np.nan)
    except (TypeError, ValueError):
        raise ArgumentError("y must hold numbers only, in shape (n,) or (n, m).") from None
    if given.ndim not in (1, 2) or len(given) != len(points) or not given.size:
        raise ArgumentError(
            f"x has {len(points)} rows, but y has shape {given.shape}. Give some points, and one row of y for each."
        )
    values = given.reshape(len(points), -1)
    _require_finite("x", points)
    if not drop:
        _require_finite("y", values)
    if beyond := outside(points, problem.basis):
        raise ArgumentError(f"{beyond} Widen the inputs' ranges, or remove those rows.")
    values[~np.isfinite(values).all(axis=1) | has_code(values, problem.failure_codes or ())] = np.nan
    if problem.output_range is not None:
        if np.iscomplexobj(values):
            raise ArgumentError("y is complex, so it has no output_range. Leave that option out.")
        if len(rows := np.flatnonzero(leaves_range(values, problem.output_range).any(axis=1))):
            raise ArgumentError(
                f"y is outside the output_range {problem.output_range} in {len(rows)} rows, first in row {rows[0]}. "
                "Widen the range, or remove those rows."
            )
        values = np.clip(values, *problem.output_range)
    if problem.coarse is not None:
        problem.coarse.require_outputs(values.shape[1], names)
    gradients = None
    if jac is not None:
        gradients = continuous(
            as_gradients(jac, len(points), problem.basis.names, values.shape[1], names), problem.basis
        )
    return Runs(points, values, np.full(len(points), -1), given.ndim == 1, names, gradients)


def known_runs(known: Any, problem: Problem, drop: bool) -> Runs | None:
    """Return the runs that ``known=`` stands for, or None if there are none."""
    if known is None:
        return None
    if not isinstance(known, tuple | list) or len(known) not in (2, 3):
        raise ArgumentError(
            f"known is a pair (x, y) of earlier points and their values, or (x, y, gradient), not {known!r:.80}."
        )
    if all(hasattr(part, "__len__") and len(part) == 0 for part in known):
        return None
    x, y, jac = known if len(known) == 3 else (known[0], *with_gradient(known[1]))
    try:
        return checked_runs(x, y, problem, drop, jac)
    except ArgumentError as error:
        raise ArgumentError(f"In the known runs: {error}") from None


def leaves_range(values: Floats, output_range: tuple[float, float]) -> Flags:
    """Return which values lie outside the range by more than rounding."""
    sizes = np.abs(np.append(values, output_range))
    slack = _SLACK * sizes[np.isfinite(sizes)].max(initial=0)
    return np.asarray((values < output_range[0] - slack) | (values > output_range[1] + slack))


def _require_finite(name: str, table: Values) -> None:
    finite = np.isfinite(table).all(axis=1)
    if not finite.all():
        raise ArgumentError(
            f"{name} is not finite in {np.sum(~finite)} rows, first in row {finite.argmin()}. Remove those rows."
        )
