"""The factor of an input that follows a SciPy distribution."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

from orthosift.plugin import Factor, Floats, Ints, Recurrence, Values

from . import _panels
from ._measure import choose, sampling_masses
from ._polynomials import Fold, Jacobi, fold, lanczos, stieltjes

_FIRST_DEGREE = 32  # polynomials are built up to here, then up to twice as far each time that more are needed
_DRIFT = 1e-12  # in the mean square, by which a recurrence may miss the values at a discrete input's atoms
_BOUND_MARGIN = 1.05  # for a peak between the points at which a bound is measured
_HEAVY = 10  # a tail is heavy if its reach is this many times as far from the median as its last 2% start
_LEAST_BULK = 5  # whole numbers: a reach of a few values is no heavy tail, however rare they are
_FAR = np.expm1(np.append(np.arange(0, 4, 0.25), np.arange(4, 140, 2)))  # panels past the reach, in its length


class Distribution(Factor):
    """Orthonormal functions of an input that follows a distribution from `scipy.stats`, or measured values.

    They are the distribution's own polynomials if it is bounded or discrete, and polynomials in its normal score if
    not. Long tails end at a probability of 1e-9, and the rest is reweighted to keep the first moments. So the
    functions of low degree are the classical ones, Hermite's for example, and those of high degree can be fitted
    without asking the model for values that never occur.

    Parameters
    ----------
    distribution
        A frozen distribution of one number, or an `orthosift.Measured`.

    Examples
    --------
    >>> from scipy import stats
    >>> load = Distribution(stats.norm(5, 2))
    >>> load
    norm(loc=5, scale=2)
    >>> load.values(np.array([0, 1, 2]), np.array([9.0])).round(6)
    array([[1.     , 2.     , 2.12132]])
    >>> Distribution(stats.randint(1, 7)).index_range
    (0, 5)
    """

    name = "distribution"
    is_complex = False

    def __init__(self, distribution: Any) -> None:
        from ._description import describe

        self.__setstate__(describe(distribution))

    @property
    def index_range(self) -> tuple[float, float]:
        return 0, self._measure.max_degree

    @property
    def support(self) -> tuple[float, float]:
        low, high = (float(self._law.loc + self._law.scale * end) for end in self._law.support)
        return low, high

    @property
    def discrete(self) -> bool:
        return self._measure.discrete

    def values(self, k: Ints, x: Floats) -> Values:
        degree = int(k.max(initial=0))
        if (rule := self.recurrence(degree)) is not None:
            return rule.values(k, x)
        atoms, table = self.quadrature(degree)[0], self._level(degree)[1]
        at = np.minimum(np.searchsorted(atoms, x), len(atoms) - 1)
        values = (table[np.minimum(k, len(table) - 1)] * (k < len(table))[:, None])[:, at].T
        if (between := atoms[at] != x).any():
            values[between] = self._recurrence(degree).values(k, x[between]).real
        return values

    def derivatives(self, k: Ints, x: Floats) -> Values:
        return self._recurrence(int(k.max(initial=0))).derivatives(k, x)

    def recurrence(self, degree: int) -> Recurrence | None:
        return self._recurrence(degree) if degree <= self._level(degree)[2] else None

    def from_uniform(self, u: Floats) -> Floats:
        return self._outward(self._measure.quantile(np.asarray(u, np.float64)))

    def quadrature(self, degree: int) -> tuple[Floats, Floats]:
        t, weights = self._measure.rule(degree)
        weights = weights * self._fold(t)
        return self._outward(self._measure.points(degree)), weights / weights.sum()

    @cached_property
    def heavy_tails(self) -> tuple[Floats, Floats] | None:
        measure, density = self._measure, self._law.density
        if density is None or np.isfinite(self.support).all():
            return None
        ends = measure.place(np.flatnonzero(measure.masses)[[0, -1]], np.array([0.0, 1.0]))
        median, *shoulders = measure.quantile(np.array([0.5, 0.02, 0.98]))
        bulk = np.maximum(np.abs(shoulders - median), _LEAST_BULK if measure.discrete else 0)
        if not (np.abs(ends - median) > _HEAVY * bulk)[np.isinf(self.support)].any():
            return None
        x, folded = self.quadrature(_FIRST_DEGREE)
        whole = measure.rule(_FIRST_DEGREE)[1]
        nodes, weights = [x], [whole / (whole.sum() + measure.tails[1].sum()) - folded]
        with np.errstate(all="ignore"):
            for end in ends[np.isinf(self.support)]:
                edges = end + (end - median) * _FAR
                far, widths = _panels.nodes(edges), np.abs(np.diff(edges))[:, None]
                nodes.append(self._law.loc + self._law.scale * far.ravel())
                weights.append((_panels.densities(density, far) * widths * _panels.WEIGHTS / 2).ravel())
        x, rest = np.concatenate(nodes), np.concatenate(weights)
        kept = np.isfinite(x) & np.isfinite(rest) & (rest != 0)
        return x[kept], rest[kept]

    def sample(self, u: Floats) -> tuple[Floats, Floats]:
        return self._weighted(*choose(self._sampling, u))

    def bound(self, k: Ints) -> Floats:
        x, weights = self._probes
        if missing := sorted(set(k.tolist()) - self._bounds.keys()):
            peaks = (np.sqrt(weights)[:, None] * np.abs(self.values(np.array(missing), x))).max(axis=0)
            self._bounds.update(zip(missing, peaks * _BOUND_MARGIN, strict=True))
        return np.array([self._bounds[index] for index in k.tolist()])

    def state(self) -> dict[str, Any]:
        return copy.deepcopy(self._state)

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        factor = cls.__new__(cls)
        factor.__setstate__(state)
        return factor

    def __getstate__(self) -> dict[str, Any]:
        return self._state

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        from ._law import build

        self._law = build(state)
        self._measure = self._law.measure
        self._state = {**state, "variable": self._measure.kind}
        self._levels: dict[int, tuple[Jacobi, Floats, float]] = {}
        self._bounds: dict[int, float] = {}

    def __repr__(self) -> str:
        return self._law.label

    def _inward(self, x: Floats) -> Floats:
        return (np.asarray(x, np.float64) - self._law.loc) / self._law.scale

    def _outward(self, x: Floats) -> Floats:
        low, high = self.support
        if self._measure.kind == "normal score":
            # The end of a half-line has no normal score, and models tend to be singular there.
            low, high = np.nextafter(low, high), np.nextafter(high, low)
        return np.clip(self._law.loc + self._law.scale * x, low, high)

    def _variable(self, x: Floats) -> Floats:
        return self._measure.variable(self._inward(x))

    def _slope(self, x: Floats) -> Floats:
        return self._measure.slope(self._inward(x)) / self._law.scale

    def _recurrence(self, degree: int) -> Recurrence:
        # Past a discrete input's last index, the functions are zero.
        terms = self._level(degree)[0].terms(int(min(degree, self._measure.max_degree)))
        padded = (np.concatenate([each, np.zeros(degree - len(each))]) for each in terms)
        return Recurrence(self._variable, self._slope, *padded)

    def _level(self, degree: int) -> tuple[Jacobi, Floats, float]:
        """Return the polynomials up to at least `degree`, their values at any atoms, and the last stable degree.

        The levels are fixed, so that no value depends on what was asked for before.
        """
        level = max(math.ceil(math.log2(max(degree, 1) / _FIRST_DEGREE)), 0)
        if level not in self._levels:
            top = int(min(_FIRST_DEGREE << level, self._measure.max_degree))
            # From the points as float64 holds them: next to a shifted pole, many round to one value.
            x, weights = self.quadrature(top)
            t = self._variable(x)
            if not self._measure.discrete:
                jacobi = stieltjes(t, weights, top)
                jacobi = self._level(_FIRST_DEGREE << (level - 1))[0].then(jacobi) if level else jacobi
                self._levels[level] = jacobi, np.empty(0), math.inf
            else:
                jacobi, table = lanczos(t, weights, top)
                with np.errstate(all="ignore"):
                    drift = np.sqrt(np.sum(weights * (jacobi.values(t).T - table) ** 2, axis=1))
                unstable = np.flatnonzero(~(drift <= _DRIFT))
                self._levels[level] = jacobi, table, int(unstable[0]) - 1 if len(unstable) else math.inf
        return self._levels[level]

    def _weighted(self, cells: Ints, shares: Floats) -> tuple[Floats, Floats]:
        x, masses = self._measure.place(cells, shares), self._measure.masses
        weights = masses[cells] / masses.sum() / self._sampling[cells]
        return self._outward(x), weights * self._fold(self._measure.variable(x))

    @cached_property
    def _fold(self) -> Fold:
        return fold(*self._measure.rule(_FIRST_DEGREE), *self._measure.tails)

    @cached_property
    def _sampling(self) -> Floats:
        return sampling_masses(self._measure)

    @cached_property
    def _probes(self) -> tuple[Floats, Floats]:
        """Points all over every cell, with their weights."""
        cells = np.flatnonzero(self._sampling)
        shares = np.array([0, 0.01, 0.25, 0.5, 0.75, 0.99, 1])
        return self._weighted(np.repeat(cells, len(shares)), np.tile(shares, len(cells)))
