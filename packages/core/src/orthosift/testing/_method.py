"""The conformance check of a method."""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np

from .._arguments import positive_number
from .._arrays import Floats, Ints, Values
from .._basis.product import Basis
from .._basis.spaces import HyperbolicCross
from .._doors.options import resolve
from .._errors import LimitError
from .._limits import Limits
from .._plugins.protocols import Method, Step
from ._failure import ConformanceError, expect, expect_close
from ._references import reference_bases

_SPACE = HyperbolicCross(6)
_INPUTS = 3  # of a given basis that are tried: keeps the candidates in the hundreds
_TERMS = 6  # of the sparse functions
_ANCHORS = 2
_FAILING = 0.05  # share of the values that are NaN, for a method that accepts gaps


def check_method(method: Method | str, basis: Basis | None = None, *, tolerance: float = 1e-3) -> None:
    """Check that a method recovers sparse and full series, repeats itself, and keeps to the limits.

    Parameters
    ----------
    method
        A method, or an installed one's name.
    basis
        The basis to try. By default, each of some built-in ones that the method suits.
    tolerance
        The error allowed in a coefficient, over the largest one.

    Raises
    ------
    ConformanceError

    Examples
    --------
    >>> check_method("multilattice", tolerance=1e-10)
    """
    chosen: Method = resolve("method", method, Method)
    tolerance = positive_number("tolerance", tolerance)
    bases = reference_bases() if basis is None else [basis.select(range(min(basis.dimension, _INPUTS)))]
    suited = [each for each in bases if chosen.suits(each)]
    expect(suited, chosen, "It suits none of the bases tried. Pass check_method one that it suits.")
    for each in suited:
        candidates = np.array(list(itertools.product(*(range(a, b + 1) for a, b in _SPACE.reach(each)))), np.int32)
        candidates = candidates[_SPACE.contains(candidates)]
        _recovery(chosen, each, candidates, tolerance)
        _manners(chosen, _step(each, candidates, _TERMS))


def _step(basis: Basis, candidates: Ints, terms: int) -> Step:
    return Step(basis, candidates, min(terms, len(candidates)), None, Limits(), np.random.default_rng(0), _ANCHORS)


class _Series:
    """A `Sample` of random series, one an anchor, of as many candidates as the step will keep."""

    def __init__(self, step: Step, real: bool) -> None:
        self._step, self._real, self._rng = step, real, np.random.default_rng(1)
        self.nodes: list[Floats] = []
        paired = real and step.basis.is_complex
        count = step.sparsity or len(step.candidates)
        count = count if not paired or count == len(step.candidates) else count // 2
        shape = (step.anchors, count)
        self.coefficients: Values = np.zeros((step.anchors, len(step.candidates)), complex)
        terms = self._rng.uniform(0.5, 1, shape) * np.exp(2j * np.pi * self._rng.random(shape))
        self.coefficients[:, self._rng.permutation(len(step.candidates))[:count]] = terms
        if real:
            self.coefficients = (self.coefficients + self.coefficients[:, step.partners].conj()) / 2

    def __call__(self, nodes: Floats) -> Values:
        self.nodes.append(np.array(nodes))
        values = self.coefficients @ self._step.basis.values(self._step.candidates, nodes).T
        values = np.ascontiguousarray(values.real if self._real else values)
        if self._step.gaps:
            values[self._rng.random(values.shape) < _FAILING] = np.nan
        return values


def _solve(method: Method, step: Step, real: bool = True) -> tuple[Values, _Series]:
    step = replace(step, rng=np.random.default_rng(0))
    series = _Series(step, real)
    return np.asarray(method.plan(step).solve(series)), series


def _recovery(method: Method, basis: Basis, candidates: Ints, tolerance: float) -> None:
    sparse, constant = _step(basis, candidates, _TERMS), candidates[~candidates.any(axis=1)]
    cases = {
        "a sparse real series": (sparse, True),
        "a sparse complex series": (sparse, False),
        "a series in the last step": (replace(sparse, anchors=1, final=True), True),
        "a series of every candidate": (_step(basis, candidates, len(candidates)), False),
        "a constant": (_step(basis, constant, 1), True),
    }
    if getattr(method, "accepts_gaps", False):
        cases["a series with failed values"] = (replace(sparse, gaps=True), True)
    for name, (step, real) in cases.items():
        found, series = _solve(method, step, real)
        fault = f"Its rule does not recover {name} in {basis!r}. Do two candidates alias?"
        expect_close(found, series.coefficients, tolerance, method, fault)
        for factor, column in zip(basis.factors, np.concatenate(series.nodes).T, strict=True):
            low, high = factor.support
            expect(((low <= column) & (column <= high)).all(), method, f"A node lies outside {factor!r}.")


def _manners(method: Method, step: Step) -> None:
    candidates = step.candidates.copy()
    first, second = (np.concatenate(_solve(method, step)[1].nodes) for _ in range(2))
    expect(np.array_equal(first, second), method, "The same rng must give the same nodes. Draw only from step.rng.")
    expect(np.array_equal(candidates, step.candidates), method, "It must not change the candidates.")
    if len(candidates) == 1:
        return
    try:
        _solve(method, replace(step, limits=Limits(samples=1)))
    except LimitError:
        return
    raise ConformanceError(f"{method!r}: It passed a limit of one sample. Call step.require before sampling.")
