"""The distribution of a series' values: random values, quantiles and probabilities."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from orthosift import ArgumentError
from orthosift.plugin import Copula, Floats, Ints, Series, Values, norms, warn

from ._components import components
from ._function import Function
from ._tails import TailSample, tail_sample

SIZE = 100_000  # plain random values: a probability of 1% is then good to about 3% of itself
_FAR = 0.009  # a smaller probability gets a search of the tail
_GOOD_ENOUGH = 0.03  # the relative error with which one search may serve another level too
_SEARCHED = 32  # outputs whose tails one call searches: each takes about as long as all the plain values
_AT_ONCE = 2**14  # points
_ENTRIES = 2**23  # values that are held at one time
_LEAST_SUCCESS = 1e-3  # with a smaller probability, random values given success take too long
_COMPONENTS = 128  # the most that are worth holding in place of the outputs


@dataclass(frozen=True)
class Distribution:
    """The values of `series` at random inputs, clipped to `limits`."""

    series: Series
    copula: Copula | None
    limits: tuple[float, float]

    def rvs(self, size: int, rng: np.random.Generator) -> Values:
        """Return shape (size, m)."""
        values = self._random(size, rng)
        return np.clip(values, *self.limits, out=values) if self.series.real else values

    def quantile(self, q: Floats, upper: bool, size: int | None, rng: np.random.Generator) -> Floats:
        """Return shape (k, m) for k probabilities of the lower or `upper` tail. With no `size`, search far ones."""
        found = np.hstack([np.quantile(v, 1 - q if upper else q, axis=0) for _, v in self._blocks(size or SIZE, rng)])
        near = np.minimum(q, 1 - q)
        far = (near > 0) & (near < _FAR)
        for j in self._searchable(np.arange(self.series.outputs if size is None and far.any() else 0)):
            for sign in (1, -1):
                sample: TailSample | None = None
                side = np.flatnonzero(far & (((q < 0.5) == upper) == (sign > 0)))
                for i in side[np.argsort(-near[side])]:
                    if sample is None or sample.error(sample.level(near[i])) > _GOOD_ENOUGH:
                        sample = self._search(j, sign, rng, probability=near[i])
                    found[i, j] = sign * sample.level(near[i])
        return np.clip(found, *self.limits)

    def exceedance(
        self, levels: Floats, outputs: Ints, upper: bool, size: int | None, rng: np.random.Generator
    ) -> Floats:
        """Return the probability that each of the `outputs` lies above its level or, if not `upper`, below it."""
        sign, found = 1 if upper else -1, np.zeros(len(levels))
        for start, values in self._blocks(size or SIZE, rng):
            signed = np.ascontiguousarray(sign * np.clip(values, *self.limits).T)
            for i in np.flatnonzero((outputs >= start) & (outputs < start + len(signed))):
                found[i] = np.mean(signed[outputs[i] - start] > sign * levels[i])
        far = (found < _FAR) & (sign * levels < max(sign * end for end in self.limits)) & (size is None)
        for j in self._searchable(np.unique(outputs[far])):
            sample: TailSample | None = None
            side = np.flatnonzero(far & (outputs == j))
            for i in side[np.argsort(sign * levels[side])]:
                if sample is None or sample.error(sign * levels[i]) > _GOOD_ENOUGH:
                    sample = self._search(j, sign, rng, level=sign * levels[i])
                found[i] = sample.probability(sign * levels[i]) or found[i]
                if not found[i]:  # nor does any value pass the further levels
                    break
        return found

    def _searchable(self, outputs: Ints) -> list[int]:
        varying = [j for j in outputs.tolist() if self._varies(j)]
        if len(varying) <= _SEARCHED:
            return varying
        warn(
            f"The far tails of {len(varying):,} outputs are too many to search. They rest on {SIZE:,} random values, "
            f"which resolve no probability below about {100 / SIZE:g}. Ask one output(j) at a time, or give size=."
        )
        return []

    def _varies(self, j: int) -> bool:
        return bool(self.series.columns[~self.series.constant, j].any())

    def _search(
        self, j: int, sign: int, rng: np.random.Generator, level: float | None = None, probability: float | None = None
    ) -> TailSample:
        return tail_sample(*self._in_scores(j, sign), level=level, probability=probability, rng=rng)

    def _in_scores(self, j: int, sign: int) -> tuple[Callable[[Floats], Floats], int]:
        """Return one output as a function of independent standard normal numbers, and how many it takes."""
        one = replace(self.series, columns=sign * self.series.columns[:, [j]])
        if (copula := self.copula) is not None:
            return lambda z: one.evaluator.values(copula.from_normal(z))[:, 0], one.basis.dimension
        used = np.flatnonzero(one.used.any(axis=0))
        few = replace(one, basis=one.basis.select(used.tolist()), indices=np.ascontiguousarray(one.indices[:, used]))
        return lambda z: few.evaluator.values(few.basis.from_normal(z))[:, 0], len(used)

    def _blocks(self, size: int, rng: np.random.Generator) -> Iterator[tuple[int, Floats]]:
        """Yield the position of an output, and the values of it and some that follow. All share their points."""
        series, width = self.series, max(1, _ENTRIES // size)
        if series.outputs <= width:
            yield 0, self._values(series, size, rng)
            return
        varying = series.columns * ~series.constant[:, None]
        scale, mean = norms(varying), series.columns[series.constant].sum(axis=0).real
        few = components(varying / np.where(scale > 0, scale, 1), min(_COMPONENTS, 2 * width))
        shared = None if few is None else self._values(replace(series, columns=few[0]), size, rng)
        for start in range(0, series.outputs, width):
            some = slice(start, start + width)
            if few is None or shared is None:
                yield start, self._values(replace(series, columns=series.columns[:, some]), size, copy.deepcopy(rng))
            else:
                yield start, mean[some] + shared @ (few[1][:, some] * scale[some])

    def _random(self, size: int, rng: np.random.Generator) -> Values:
        return self._values(self.series, size, rng)

    def _values(self, series: Series, size: int, rng: np.random.Generator) -> Values:
        values = np.empty((size, series.outputs), float if series.real else complex)
        for block in range(math.ceil(size / _AT_ONCE)):
            rows = values[block * _AT_ONCE : (block + 1) * _AT_ONCE]
            u = rng.random((len(rows), series.basis.dimension))
            rows[:] = series.evaluator.values((self.copula or series.basis).from_uniform(u))
        return values


@dataclass(frozen=True)
class FunctionDistribution(Distribution):
    """The values of any `function` with the inputs and outputs of `series`. It counts with the probability `mass`.

    If f is noisy, `runs` takes the function's place. It also takes the noise's normal score for each output.
    """

    function: Function
    mass: float
    runs: Callable[[Floats, Floats], Floats] | None

    def _varies(self, j: int) -> bool:
        return True

    def _search(
        self, j: int, sign: int, rng: np.random.Generator, level: float | None = None, probability: float | None = None
    ) -> TailSample:
        function, d = self.function, self.function.basis.dimension

        def g(z: Floats) -> Floats:
            x = (self.copula or function.basis).from_normal(z[:, :d])
            values = function.values(x) if self.runs is None else self.runs(x, z[:, d:].repeat(self.series.outputs, 1))
            values = sign * values[:, j]
            return values if function.allowed is None else np.where(function.allowed(x), values, -np.inf)

        probability = probability and probability * self.mass
        sample = tail_sample(g, d + (self.runs is not None), level=level, probability=probability, rng=rng)
        return replace(sample, weights=sample.weights / self.mass)

    def _blocks(self, size: int, rng: np.random.Generator) -> Iterator[tuple[int, Floats]]:
        m, width = self.series.outputs, max(1, 4 * _ENTRIES // size)  # each block evaluates all outputs
        for start in range(0, m, width):
            yield start, self._random(size, rng if m <= width else copy.deepcopy(rng), slice(start, start + width))

    def _random(self, size: int, rng: np.random.Generator, outputs: slice = slice(None)) -> Values:
        if self.mass < _LEAST_SUCCESS:
            raise ArgumentError("f fails almost everywhere, so there are no statistics given success.")
        function, blocks, lacking = self.function, [], size
        while lacking:
            u = rng.random((min(math.ceil(lacking / self.mass), _AT_ONCE), function.basis.dimension))
            x = (self.copula or function.basis).from_uniform(u)
            x = x if function.allowed is None else x[function.allowed(x)][:lacking]
            shape = len(x), self.series.outputs
            values = function.values(x) if self.runs is None else self.runs(x, rng.standard_normal(shape))
            blocks.append(np.ascontiguousarray(values[:, outputs]))
            lacking -= len(x)
        return np.concatenate(blocks)
