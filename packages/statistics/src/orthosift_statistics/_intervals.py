"""Intervals from the draws: for values of f, and for statistics."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from numbers import Real
from statistics import NormalDist

import numpy as np

from orthosift import ArgumentError, Basis
from orthosift.plugin import (
    ROUNDING,
    Draws,
    Flags,
    Floats,
    Ints,
    Series,
    Statistics,
    Values,
    locate,
    norms,
    pool,
)

from ._joint import statistics_of
from ._leading import leading_terms

NAMES = ("mean", "std", "variance", "sobol_first", "sobol_total", "shapley", "pooled.sobol_first", "pooled.sobol_total")
FOR_A_DRAW = 1 / 256  # of the points of a sampled statistic: all draws share them, so their errors cancel
_ROUGH, _REPEATS = 1 / 32, 7  # the same for the estimates, with so many seeds, that show the full one's sampling error
_REST = 0.05  # of the standard deviation: small terms that all draws share shift them alike, and hardly spread them
_ALIKE = 0.1  # the most that leaving them out may change a statistic, as a share of it
_ENTRIES = 2**21  # numbers in one block of coefficients or of values


def normal_quantile(confidence_level: object) -> float:
    """Return the half-width of a central interval, in standard deviations."""
    if not isinstance(confidence_level, Real) or not 0 < float(confidence_level) < 1:
        raise ArgumentError(f"confidence_level must lie between 0 and 1, not {confidence_level!r}. Give 0.95 for 95%.")
    return -NormalDist().inv_cdf((1 - float(confidence_level)) / 2)


class Ensemble:
    """The draws of a series, as series themselves. Those of a long one lack its small terms, unless `whole`."""

    def __init__(self, series: Series, draws: Draws, whole: bool = False) -> None:
        self._series, self._draws, self._rest = series, draws, 0 if whole else _REST

    def suited_to(self, estimate: Floats, statistic: Callable[[Series, float], Floats]) -> Ensemble:
        """Return whole draws for a statistic that hangs on the small terms, as a far tail's probability may."""
        if self.centre is not self._series:
            change = np.abs(statistic(self.centre, _ROUGH) - estimate).max(initial=0)
            if change > _ALIKE * np.abs(estimate).max(initial=0):
                return Ensemble(self._series, self._draws, whole=True)
        return self

    def dropped_values(self, x: Floats) -> Floats:
        """Return what the terms that were truncated would add at the points `x`."""
        return np.zeros((1, 1)) if self._dropped is None else self._dropped.evaluator.values(x)

    def prediction_spread(self, x: Floats) -> Floats:
        """Return the RMS distance of f's values from the series at the points `x`, (n, m), by the draws alone."""
        draws, m = self._draws, self._series.outputs
        r, _, q = draws.deviations.shape
        # Each output is measured by a size of its own, so that no square overflows.
        size = norms(np.vstack([draws.loadings, draws.unresolved, draws.noise, *(draws.dropped or ())[1:]]))
        size = np.where(size > 0, size, 1)
        loadings = draws.loadings / size
        squares = np.tile((draws.unresolved / size) ** 2 + (draws.noise / size) ** 2, (len(x), 1))
        for deviations in self._deviations():
            count = deviations.outputs // q
            rows = max(1, _ENTRIES // max(deviations.outputs, (count if m <= q else min(count, q)) * m))
            for start in range(0, len(x), rows):
                block = x[start : start + rows]
                values = deviations.evaluator.values(block).reshape(len(block), count, q)
                total = np.zeros((len(block), m))
                if self._dropped is not None:
                    shift = self._dropped.evaluator.values(block) / size
                    total += shift * (count * shift + 2 * values.sum(axis=1) @ loadings)
                if q < min(count, m):  # the triangular factor has the same sums of squares, in fewer rows
                    values = np.asarray(np.linalg.qr(values, mode="r"))
                by_output = (values.reshape(-1, q) @ loadings).reshape(len(block), -1, m)
                squares[start : start + rows] += (total + np.einsum("nrm,nrm->nm", by_output, by_output)) / r
        return np.asarray(size * np.sqrt(np.maximum(squares, 0)))

    @cached_property
    def centre(self) -> Series:
        """The series without the small terms that the draws of a long one leave out."""
        kept = self._shared
        if kept.all():
            return self._series
        return replace(self._series, indices=self._series.indices[kept], columns=self._series.columns[kept])

    def each(self) -> Iterator[Series]:
        """Yield every draw."""
        return map(self.draw, range(len(self._draws)))

    def draw(self, i: int) -> Series:
        """Return draw i. Past the last, they start again."""
        i %= len(self._draws)
        series = self._stack(range(i, i + 1))
        if not series.basis.is_complex:
            return series
        mirrored = series.columns[series.basis.partners(series.indices)].conj()
        return replace(series, columns=(series.columns + mirrored) / 2)  # single precision may have spoilt the symmetry

    def named(
        self,
        name: str,
        statistics: Statistics,
        complete: Callable[[Series], Series],
        correlation: Floats | None,
        z: float,
    ) -> tuple[Floats, Floats]:
        """Return the interval of a named statistic, with an axis for the outputs unless they are pooled.

        `complete` adds to a draw what lies in heavy tails.
        """
        r, m = len(self._draws), self._series.outputs

        def rough(series: Series, effort: float = FOR_A_DRAW, seed: int = 0) -> Floats:
            return read(name, statistics_of(complete(series), correlation, effort, seed), m)

        estimate = read(name, statistics, m)[0]
        step = max(1, _ENTRIES // max(1, len(self._whole[0]) * m))
        values = np.concatenate([rough(self._stack(range(i, min(i + step, r)))) for i in range(0, r, step)])
        shift, error = self.corrections(estimate, lambda *how: rough(self.centre, *how)[0], correlation is not None)
        ends = interval(estimate, values + shift, z, error)
        return with_unresolved(name, statistics, ends, self._draws.unresolved, self._series.basis)

    def corrections(
        self, estimate: Floats, of_centre: Callable[[float, int], Floats], sampled: bool
    ) -> tuple[Floats, Floats]:
        """Return the `sampling_corrections` of the `centre`, or for exact statistics only what its fewer terms lack."""
        if sampled:
            return sampling_corrections(estimate, of_centre)
        zeros = np.zeros_like(estimate)
        return zeros if self.centre is self._series else estimate - of_centre(FOR_A_DRAW, 0), zeros

    def _deviations(self) -> Iterable[Series]:
        """Return series whose columns are the components of some draws each."""
        r, t, q = self._draws.deviations.shape
        step = max(1, _ENTRIES // max(1, t * q))
        if not q:
            return []
        return [self._all_deviations] if step >= r else (self._some(slice(i, i + step)) for i in range(0, r, step))

    @cached_property
    def _all_deviations(self) -> Series:
        return self._some(slice(None))

    def _some(self, which: slice) -> Series:
        deviations = self._draws.deviations[which]
        r, t, q = deviations.shape
        columns = self._double(deviations.swapaxes(0, 1).reshape(t, r * q))
        return replace(self._series, indices=self._draws.indices, columns=columns)

    @cached_property
    def _dropped(self) -> Series | None:
        dropped = self._draws.dropped
        return None if dropped is None else replace(self._series, indices=dropped[0], columns=dropped[1])

    @cached_property
    def _shared(self) -> Flags:
        """Which of the series' terms a draw has: the leading ones, and those in which the draws differ."""
        kept = leading_terms(self._series, self._rest)
        return kept if kept.all() else kept | (locate(self._series.indices, self._draws.indices) >= 0)

    @cached_property
    def _whole(self) -> tuple[Ints, Values, Ints]:
        """Every index of a draw, the coefficients that all draws share, and the rows of the deviations."""
        parts = [self.centre] if self._dropped is None else [self.centre, self._dropped]
        indices, known = np.concatenate([p.indices for p in parts]), np.concatenate([p.columns for p in parts])
        indices = np.concatenate([indices, self._draws.indices[locate(self._draws.indices, indices) < 0]])
        return indices, np.pad(known, ((0, len(indices) - len(known)), (0, 0))), locate(self._draws.indices, indices)

    def _stack(self, which: range) -> Series:
        """Return some draws as one series, with the outputs of one draw after those of another."""
        indices, shared, rows = self._whole
        deviations = self._double(self._draws.deviations[which]).swapaxes(0, 1)
        placed = np.zeros((len(indices), *deviations.shape[1:]), deviations.dtype)
        placed[rows] = deviations
        columns = np.tensordot(placed, self._draws.loadings, 1)
        columns += shared[:, None]
        flat = columns.reshape(len(indices), len(which) * self._series.outputs)
        return replace(self._series, indices=indices, columns=flat)

    def _double(self, values: Values) -> Values:
        return values.astype(complex) if self._series.basis.is_complex else values.real.astype(float)


def sampling_corrections(estimate: Floats, of_centre: Callable[[float, int], Floats]) -> tuple[Floats, Floats]:
    """Return what a statistic of every draw lacks for its fewer points, and the sampling error of the `estimate`.

    `of_centre(effort, seed)` is the statistic of what the draws scatter around.
    """
    error = np.std([of_centre(_ROUGH, seed) for seed in range(_REPEATS)], axis=0, ddof=1) * _ROUGH**0.5
    return estimate - of_centre(FOR_A_DRAW, 0), error


def with_unresolved(
    name: str, statistics: Statistics, ends: tuple[Floats, Floats], unresolved: Floats, basis: Basis
) -> tuple[Floats, Floats]:
    """Widen an interval by the part of f that no draw holds. It adds variance, which may belong to any input."""
    (low, high), estimate = ends, read(name, statistics, len(unresolved))[0]
    if name == "mean":
        return low, high
    if name in ("std", "variance"):
        power = 2 if name == "variance" else 1
        return np.maximum(low, 0) ** power, np.hypot(high, unresolved) ** power
    whole = np.hypot(statistics.std, unresolved)
    unknown = np.divide(unresolved, whole, out=np.zeros_like(whole), where=whole > 0)[:, None] ** 2
    unknown = pool(unknown, whole) if name.startswith("pooled.") else unknown
    varies = np.array([factor.index_range != (0, 0) for factor in basis.factors])
    high = np.maximum(high * (1 - unknown) + unknown * varies, estimate)
    return np.clip(low * (1 - unknown), 0, 1), np.minimum(high, np.maximum(estimate, 1))


def read(name: str, source: Statistics, m: int) -> Floats:
    """Return a named statistic of draws of m outputs each, with a first axis for the draws. A variance is its root."""
    values = getattr(source, "std" if name == "variance" else name.removeprefix("pooled."))
    values = values.reshape(-1, m, *values.shape[1:])
    return pool(values, source.std.reshape(-1, m)) if name.startswith("pooled.") else np.asarray(values)


def interval(estimate: Floats, values: Floats, z: float, error: Floats) -> tuple[Floats, Floats]:
    """Return `z` spreads on each side of the median of the draws' `values`, widened to hold the `estimate`.

    A hundred draws say little about their extremes, so each side has the RMS distance of its half of them. The
    `error` of a sampled statistic adds to that.
    """
    centre = np.median(values, axis=0)
    distances = (values - centre).reshape(len(values), -1)
    below, above = (
        np.hypot(norms(side(distances, 0)).reshape(centre.shape) / (len(values) / 2) ** 0.5, error)
        for side in (np.minimum, np.maximum)
    )
    return np.minimum(centre - z * below, estimate), np.maximum(centre + z * above, estimate)


def checked_statistic(returned: object, shape: tuple[int, ...] | None = None) -> Floats:
    """Return what a user's function has made of an expansion, as an array of the `shape` that it had before."""
    try:
        values = np.asarray(returned)
    except ValueError:
        values = np.array(None)
    if values.dtype.kind not in "biuf" or not np.isfinite(values).all():
        raise ArgumentError(f"The statistic must return finite real numbers for every draw, not {returned!r:.80}.")
    if shape not in (None, values.shape):
        raise ArgumentError("The statistic must have one shape for every draw. Draws have terms of their own.")
    return values.astype(float)


def within_bounds(
    low: Floats, high: Floats, estimate: Floats, values: list[Floats], output_range: tuple[float, float]
) -> tuple[Floats, Floats]:
    """Stop the interval of a user's statistic at 0, 1 and the output's range, if none of the draws' `values` passes."""
    least, most = np.min([estimate, *values], axis=0), np.max([estimate, *values], axis=0)
    for floor, ceiling in ((0, 1), output_range):
        low = np.where(least >= floor, np.maximum(low, floor), low)
        stops = (least >= floor) & (most <= ceiling + ROUNDING * abs(ceiling))
        high = np.where(stops, np.minimum(high, np.maximum(ceiling, estimate)), high)
    return low[()], high[()]
