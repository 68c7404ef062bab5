"""The summary that the commands print."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

import orthosift as osf
from orthosift.plugin import printable

from .._columns import output_names
from .._terminal import aligned, counted
from ._estimates import CONFIDENCE, Estimate, estimate, interactions, of_groups, pooled, pooled_groups

_OUTPUTS = 10  # outputs that the text goes through; the data has them all
_INTERACTIONS = 5  # that the text lists for each output
_PAIRS = 6  # correlations that it lists


def expansion_as_text(expansion: osf.Expansion, level: float = CONFIDENCE) -> str:
    """Return how an expansion came about, and its outputs' moments, errors and indices."""
    names = output_names(expansion)
    parts = [_origin(expansion, level)]
    if len(names) > _OUTPUTS or (len(names) > 1 and expansion.output_coordinate is not None):
        parts += _many_outputs(expansion, names, level)
    else:
        for j, name in enumerate(names):
            parts += _one_output(expansion.output(j), name, level)
    return "\n\n".join(filter(None, parts))


def _origin(expansion: osf.Expansion, level: float) -> str:
    failed = f", of which {len(expansion.failed):,} failed" if len(expansion.failed) else ""
    lines = [
        f"{counted(len(expansion.indices), 'term')} in {counted(len(expansion.names), 'input')}, "
        f"from {counted(expansion.samples, 'sample')}{failed}."
    ]
    if expansion.coarse_gain:
        lines.append(f"Without the coarse model, the error would be about {expansion.coarse_gain:.1f} times as large.")
    if expansion.learners:
        lines.append(f"Learners: {', '.join(f'{printable(name)} {part:.0%}' for name, part in expansion.learners)}.")
    if expansion.strays:
        lines.append(f"Set aside as stray: {counted(len(expansion.strays), 'sample')}.")
    if expansion.correlation is not None:
        lines.append(f"Correlated: {_pairs(expansion)}.")
    if expansion.output_range is not None:
        ends = (
            f"{word} {end:g}"
            for word, end in zip(("at least", "at most"), expansion.output_range, strict=True)
            if end is not None
        )
        lines.append(f"Values are clipped to {' and '.join(ends)}; the moments and the indices are not.")
    lines += map(printable, expansion.refusals.values())
    if expansion.draws is not None:
        lines.append(f"In brackets: {100 * level:g}% confidence intervals.")
    return "\n".join(lines)


def _pairs(expansion: osf.Expansion) -> str:
    matrix, names = np.asarray(expansion.correlation), expansion.names
    pairs = sorted((pair for pair in combinations(range(len(names)), 2) if matrix[pair]), key=lambda p: -abs(matrix[p]))
    shown = ", ".join(printable(f"{names[i]} and {names[j]} {matrix[i, j]:.3g}") for i, j in pairs[:_PAIRS])
    return f"{shown}, and {counted(len(pairs) - _PAIRS, 'more pair')}" if len(pairs) > _PAIRS else shown


def _one_output(expansion: osf.Expansion, name: str, level: float) -> list[str]:
    error = _error(expansion)
    moments = [
        ("output", name),
        ("mean", estimate(expansion, "mean", level).as_number()),
        ("standard deviation", estimate(expansion, "std", level).as_number()),
        ("estimated error", f"{error:.2g} of the standard deviation" if math.isfinite(error) else "not known"),
    ]
    shares = {"Sobol first": "sobol_first", "Sobol total": "sobol_total"}
    if expansion.correlation is not None:
        shares["Shapley"] = "shapley"
    columns = {title: estimate(expansion, statistic, level) for title, statistic in shares.items()}
    parts = [aligned(moments), _inputs(expansion, columns)]
    if expansion.groups:
        parts.append(_groups(expansion, *of_groups(expansion, level)))
    largest = interactions(expansion, level, _INTERACTIONS)
    if rows := [(", ".join(group), share.as_share()) for group, share in largest if share.resolved]:
        parts.append(aligned([("interaction", "share"), *rows]))
    return parts


def _many_outputs(expansion: osf.Expansion, names: Sequence[str], level: float) -> list[str]:
    first, total = pooled(expansion, level)
    parts = [
        f"{counted(len(names), 'output')}. Their indices, weighted by their variances:",
        _inputs(expansion, {"Sobol first": first, "Sobol total": total}),
    ]
    if expansion.groups:
        parts.append(_groups(expansion, *pooled_groups(expansion, level)))
    title, places = "output", list(names)
    if expansion.output_coordinate is not None:
        title, places = expansion.output_coordinate[0], [f"{value:.6g}" for value in expansion.output_coordinate[1]]
    rows = [(title, "mean", "standard deviation", "estimated error", "largest Sobol total")]
    totals = expansion.lenient().sobol_total * ("variance" not in expansion.refusals)
    # Sampled moments are cheaper all together. Of a long curve, only the outputs that are shown need intervals.
    together = [estimate(expansion, name, level) for name in ("mean", "std")] if len(names) <= _OUTPUTS else None
    for j in np.unique(np.linspace(0, len(names) - 1, _OUTPUTS).round().astype(int)).tolist():
        one = expansion.output(j)
        found = [each[j] for each in together] if together else [estimate(one, name, level) for name in ("mean", "std")]
        moments = (each.as_number() for each in found)
        leader = one.names[int(totals[j].argmax())] if totals[j].any() else ""
        rows.append((places[j], *moments, f"{_error(one):.2g}" if math.isfinite(_error(one)) else "not known", leader))  # type: ignore[arg-type]
    parts.append(aligned(rows))
    closing = []
    if expansion.error_estimate is not None and np.isfinite(expansion.error_estimate).any():
        worst = int(np.nanargmax(expansion.error_estimate))
        closing.append(
            f"The estimated error is largest at {printable(title)} {printable(places[worst])}: "
            f"{np.ravel(expansion.error_estimate)[worst]:.2g} of its standard deviation."
        )
    if len(names) > _OUTPUTS:
        closing.append("orthosift report shows any output with --output, and all with --json or --csv.")
    return [*parts, "\n".join(closing)]


def _error(expansion: osf.Expansion) -> float:
    return math.nan if expansion.error_estimate is None else float(expansion.error_estimate)


def _inputs(expansion: osf.Expansion, columns: Mapping[str, Estimate]) -> str:
    ranking = columns.get("Shapley", columns["Sobol total"]).value
    rows = [
        (expansion.names[i], *(column[i].as_share() for column in columns.values()), repr(expansion.basis.factors[i]))
        for i in np.argsort(-ranking.round(4), kind="stable")
    ]
    return aligned([("input", *columns, "factor"), *rows])


def _groups(expansion: osf.Expansion, first: Estimate, total: Estimate) -> str:
    rows = [
        (name, first[i].as_share(), total[i].as_share(), ", ".join(inputs))
        for i, (name, inputs) in enumerate(expansion.groups.items())
    ]
    return aligned([("group", "Sobol first", "Sobol total", "inputs"), *rows])
