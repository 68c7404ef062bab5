"""The summary that the commands print: each quantity in words, then in figures, and last the method."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

import numpy as np

import orthosift as osf
from orthosift.plugin import printable
from orthosift_statistics.summary import (
    Estimates,
    Interactions,
    Summary,
    distribution_in_words,
    group_shares,
    output_rows,
    remarks,
    sentences,
)

from .._terminal import aligned, counted

_PLACES, _QUANTITIES = 6, 40  # the most lines for a curve, and for many quantities; the data has them all
_INTERACTIONS = 5  # that the text lists for each number
_VISIBLE = 5e-5  # a smaller share prints as 0.0000
_PAIRS = 6  # correlations that it lists
_WIDTH = 100


def expansion_as_text(e: osf.Expansion, told: Sequence[Summary], level: float) -> str:
    """Return the quantities that are `told` in full or, without any, a line for each."""
    parts = [f"{printable(_with_unit(each.name, each.unit))}\n{_wrapped(sentences(each), '  ')}" for each in told]
    parts.append(_wrapped(remarks(e)))
    for each in told:
        parts += _figures(each)
    if not told:
        parts.append(_outputs(e, "output", _QUANTITIES, level))
        parts.append(
            f"{len(e.quantities):,} quantities. orthosift report shows any with --output, and all with --json."
        )
    inputs = zip(e.names, e.basis.factors, strict=True)
    rows = [(_with_unit(name, e.units.get(name)), distribution_in_words(factor)) for name, factor in inputs]
    return "\n\n".join(filter(None, [*parts, aligned([("input", "distribution"), *rows]), _method(e, level)]))


def _figures(summary: Summary) -> Iterator[str]:
    e, level, name = summary.e, summary.level, _with_unit(summary.name, summary.unit)
    if summary.is_curve and (along := e.quantities[0].coordinate):
        yield f"{printable(name)}\n{_outputs(e, _with_unit(along[0], e.units.get(along[0])), _PLACES, level)}"
    else:
        error = summary.error if summary.error == "not known" else f"{summary.error} of the standard deviation"
        moments = [("mean", _number(summary.mean, summary.spread)), ("standard deviation", _number(summary.std))]
        yield aligned([("output", name), *moments, ("estimated error", error)])
    if not summary.has_shares:
        return
    headings = ["input", *summary.shares, *(["std if fixed", "std if halved"] if summary.tightening else [])]
    rows = [
        [e.names[j], *(_share(column[j]) for column in summary.shares.values()), *summary.tightened(j)]
        for j in summary.ranking
    ]
    yield ("Over the whole curve:\n" if summary.is_curve else "") + aligned([headings, *rows])
    if e.groups:
        first, total = group_shares(e, e.groups, level, pooled=True)
        rows = [
            [name, _share(first[i]), _share(total[i]), ", ".join(e.groups[name])] for i, name in enumerate(e.groups)
        ]
        yield aligned([("group", "Sobol first", "Sobol total", "inputs"), *rows])
    if not summary.is_curve:
        found = Interactions(e, _INTERACTIONS, level)
        shares = found.resolved_shares
        rows = [
            [", ".join(group), _share(shares[i])]
            for i, group in enumerate(found.resolved)
            if shares.values[i] >= _VISIBLE
        ]
        if rows:
            yield aligned([("interaction", "share"), *rows])


def _outputs(e: osf.Expansion, heading: str, most: int, level: float) -> str:
    is_curve = len(e.quantities) == 1
    rows = [
        (
            _with_unit(row.name, None if is_curve else row.unit),
            _number(row.mean, row.spread),
            _number(row.std),
            row.error,
            row.driver,
        )
        for row in output_rows(e, most, level)
    ]
    return aligned([(heading, "mean", "standard deviation", "estimated error", "largest Sobol total"), *rows])


def _method(e: osf.Expansion, level: float) -> str:
    failed = f", of which {len(e.failed):,} failed" if len(e.failed) else ""
    lines = [] if e.correlation is None else [f"Correlated: {_pairs(e)}."]
    lines.append(
        f"{counted(len(e.indices), 'term')} in {counted(len(e.names), 'input')}, "
        f"from {counted(e.samples, 'sample')}{failed}."
    )
    if e.coarse_gain:
        lines.append(f"Without the coarse model, the error would be about {e.coarse_gain:.1f} times as large.")
    if e.learners:
        lines.append(f"Learners: {', '.join(f'{printable(name)} {part:.0%}' for name, part in e.learners)}.")
    if e.strays:
        lines.append(f"Set aside as stray: {counted(len(e.strays), 'sample')}.")
    if e.draws is not None:
        lines.append(f"In brackets: {100 * level:g}% confidence intervals.")
    return "\n".join(lines)


def _pairs(e: osf.Expansion) -> str:
    matrix, names = np.asarray(e.correlation), e.names
    pairs = sorted((pair for pair in combinations(range(len(names)), 2) if matrix[pair]), key=lambda p: -abs(matrix[p]))
    shown = ", ".join(printable(f"{names[i]} and {names[j]} {matrix[i, j]:.3g}") for i, j in pairs[:_PAIRS])
    return f"{shown}, and {counted(len(pairs) - _PAIRS, 'more pair')}" if len(pairs) > _PAIRS else shown


def _wrapped(lines: Iterable[str], indent: str = "") -> str:
    wrapper = textwrap.TextWrapper(_WIDTH, indent, indent, break_long_words=False, break_on_hyphens=False)
    return "\n".join(wrapper.fill(printable(line)) for line in lines)


def _with_unit(name: str, unit: str | None) -> str:
    return f"{name} [{unit}]" if unit else name


def _number(estimate: Estimates, spread: float = 0) -> str:
    return _bracketed(estimate.number(spread), estimate.ends(spread))


def _share(estimate: Estimates) -> str:
    return _bracketed(estimate.share(), estimate.share_ends())


def _bracketed(value: str, ends: list[str]) -> str:
    return f"{value} [{', '.join(ends)}]" if ends else value
