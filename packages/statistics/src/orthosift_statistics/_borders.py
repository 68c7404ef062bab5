"""The borders of an expansion in words: where it jumps, and where f fails."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Factor, Finding, Flags, Floats, Link, Pieces, copula_of

from ._function import Function, is_positive, used_by
from ._joint import sampled

_POINTS = 2**15  # give the probability of a side to its two digits
_EFFORT = 1 / 16  # for the inputs' shares in a border, which only rank them
_BEHIND, _NAMED = 0.05, 5  # the least total share of an input that is named, and the most such inputs
_ALONE = 0.9  # the first-order share with which a border lies along one input
_STEPS, _LINES = 2048, 15  # along that input, and the lines on which the side is looked up
_CROSSINGS = 2  # the most that words can follow


def describe_regimes(e: Expansion) -> list[Finding]:
    """Say where an expansion jumps and where f fails, and how likely that is.

    Returns
    -------
    list of Finding
        One of the kind "jump" for each border between `pieces`, and one of the kind "failed" for `feasible`.

    Examples
    --------
    >>> import orthosift as osf
    >>> basis = osf.basis("legendre", bounds={"load": (0, 10)})
    >>> e = osf.Expansion(basis, [[0]], [1.0], feasible=osf.Expansion(basis, [[0], [1]], [0.6, -(3**-0.5)]))
    >>> print(describe_regimes(e)[0].message)
    The model fails where load is above about 8, with a probability of 20%.
    """
    if not e.pieces and e.feasible is None:
        return []
    from scipy.stats import qmc

    u = qmc.Sobol(e.basis.dimension, seed=0).random(_POINTS)
    x = (copula_of(e.basis, e.correlation) or e.basis).from_uniform(u)
    found = []
    for pieces in e.pieces:
        found += [Finding("jump", text) for text in _jumps(e, pieces, x, [])]
    if e.feasible is not None:
        inputs, place = _border(e, e.feasible, positive=False)
        where = f"where {place}" if place else f"in a region that depends on {inputs}"
        found.append(
            Finding("failed", f"The model fails {where}, with a probability of {_chance(e.failure_probability)}.")
        )
    return found


def _jumps(e: Expansion, pieces: Pieces, x: Floats, outer: list[Link | None]) -> Iterator[str]:
    """Describe the borders of `pieces` and of those within them. `x` has the random points at which they hold."""
    links, sides, subject = [pieces.link, *outer], [x], _subject(e, pieces)
    if pieces.gate is not None:
        above = is_positive(pieces.gate)(x)
        sides = [x[~above], x[above]]
        if above.any() and not above.all():
            inputs, place = _border(e, pieces.gate, positive=True)
            other, one = (_side(part, side, links) for part, side in zip(pieces.parts, sides, strict=True))
            start = f"{subject} jumps" if len(x) == _POINTS else f"{subject} jumps again, within one side,"
            if place:
                yield f"{start} along {inputs}. The side where {place} has {one}; the other has {other}."
            else:
                yield f"{start} at a border that depends on {inputs}. One side has {one}; the other has {other}."
    for part, side in zip(pieces.parts, sides, strict=True):
        for inner in part.pieces if len(side) else ():
            outputs = tuple(pieces.outputs[j] for j in inner.outputs)
            yield from _jumps(e, replace(inner, outputs=outputs), side, links)


def _subject(e: Expansion, pieces: Pieces) -> str:
    if math.prod(e.coefficients.shape[1:]) == 1:
        return "The output"
    if len(pieces.outputs) > _NAMED:
        return f"Each of {len(pieces.outputs):,} outputs"
    names = listed([repr(e.output_names[j]) if e.output_names else str(j) for j in pieces.outputs])
    return f"The output {names}" if len(pieces.outputs) == 1 else f"Each of the outputs {names}"


def _side(part: Expansion, x: Floats, links: list[Link | None]) -> str:
    chance = f"a probability of {_chance(len(x) / _POINTS)}"
    if math.prod(part.coefficients.shape[1:]) > 1:
        return chance
    values = part(x)
    for link in filter(None, links):
        values = link.inverse(values)
    size = np.abs(values).mean()
    return f"{chance} and a mean of {_rounded(values.mean(), size if size > 0 else 1):.6g}"


def _border(e: Expansion, gate: Expansion, positive: bool) -> tuple[str, str | None]:
    """Return the inputs behind a gate's border and, if it lies along one of them, where its one side is."""
    is_above = is_positive(gate)
    statistics = sampled(Function(e.basis, lambda x: 1.0 * is_above(x)[:, None], used_by(gate)), None, _EFFORT)
    total = statistics.sobol_total[0] if statistics.sobol_total.any() else np.ravel(gate.lenient().sobol_total)
    order = np.argsort(-total, kind="stable")
    j = int(order[0])
    if statistics.sobol_first[0, j] >= _ALONE:
        u = np.tile(np.random.default_rng(0).random((_LINES, 1, e.basis.dimension)), (1, _STEPS, 1))
        u[..., j] = (np.arange(_STEPS) + 0.5) / _STEPS
        x = e.basis.from_uniform(u.reshape(-1, e.basis.dimension))
        inside = (is_above(x).reshape(_LINES, _STEPS).mean(axis=0) > 0.5) == positive
        along = np.argsort(x[:_STEPS, j], kind="stable")
        place = _place(e.basis.factors[j], x[along, j], inside[along])
        return e.names[j], place and f"{e.names[j]} is {place}"
    behind = [e.names[i] for i in order if total[i] >= min(_BEHIND, total[j])]
    return listed(behind if len(behind) <= _NAMED else [*behind[:_NAMED], "others"]), None


def _place(factor: Factor, x: Floats, inside: Flags) -> str | None:
    """Return which of an input's ascending values `x` are `inside`, or None if no few words say that."""
    if factor.labels:
        return " or ".join(repr(factor.labels[int(position)]) for position in np.unique(x[inside])) or None
    crossings = np.flatnonzero(inside[1:] != inside[:-1])
    if not 0 < len(crossings) <= _CROSSINGS:
        return None
    spread = np.ptp(np.quantile(x, [0.1, 0.9])) or np.ptp(x)
    ends = [f"{_rounded((x[i] + x[i + 1]) / 2, spread):.12g}" for i in crossings]
    if len(ends) == 1:
        return f"{'below' if inside[0] else 'above'} about {ends[0]}"
    return f"below about {ends[0]} or above {ends[1]}" if inside[0] else f"between about {ends[0]} and {ends[1]}"


def _rounded(value: float, size: float) -> float:
    """Round to the third digit of `size`."""
    return round(float(value), 2 - math.floor(math.log10(size))) + 0.0


def _chance(p: float) -> str:
    if p < 0.001 or p > 0.999:
        return "under 0.1%" if p < 0.5 else "over 99.9%"
    return f"{100 * p:.2g}%" if p < 0.99 else f"{p:.1%}"


def listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
