"""Findings on rows that do not stand for the inputs' distributions, which no error estimate can show."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from orthosift import Basis, Expansion, SearchSpace
from orthosift.plugin import Copula, Finding, Floats, spelling

from ._dependence import Dependence
from ._marginals import Marginal, swept_inputs

_EXAMINED = 2000  # rows suffice for every test of shape, and keep a long table quick
_ROWS_AN_INPUT = 4  # but ties among many inputs need more
_NAMED = 8  # inputs that a message spells out


def row_findings(
    x: Floats, basis: Basis, copula: Copula | None, expansion: Expansion, space: SearchSpace | None = None
) -> list[Finding]:
    """Return a finding for each way in which the points `x`, (n, d), cannot support statistics under `basis`.

    `expansion` is the fit to them, within `space`. An input that one cause explains is not blamed for another.
    """
    rng = np.random.default_rng(0)
    sample = x[rng.permutation(len(x))[: max(_EXAMINED, _ROWS_AN_INPUT * basis.dimension)]]
    reach = space.reach(basis) if space else [factor.index_range for factor in basis.factors]
    marginals = [Marginal(*each) for each in zip(basis.factors, x.T, sample.T, reach, strict=True)]
    names = basis.names

    partial = {j: words for j, marginal in enumerate(marginals) if (words := marginal.part_spanned(names[j]))}
    scarce = [j for j, each in enumerate(marginals) if j not in partial and each.has_few_levels(expansion, j)]
    findings = []
    if partial:
        message = (
            f"The rows span only {_listed(partial.values())}. The statistics extrapolate over the rest, where the "
            "error estimate does not hold. Narrow the ranges to those of the table, or add rows."
        )
        findings.append(Finding("coverage", message))
    if swept := swept_inputs(sample, basis):
        message = (
            f"The rows vary {_listed(names[j] for j in swept)} one at a time, so they cannot show interactions, and "
            "the statistics assume that there are none. Add rows that vary all inputs at once, such as a Sobol' design."
        )
        unswept = [j for j in scarce if j not in swept]
        return [*findings, Finding("coverage", message), *_few_levels(unswept, marginals, names)]

    dependence = Dependence(sample, marginals, None if copula is None else copula.matrix, rng)
    explained = {*partial, *scarce, *dependence.tied, *dependence.around_gap}
    skewed = [j for j, marginal in enumerate(marginals) if j not in explained and marginal.is_skewed()]
    findings += _few_levels(scarce, marginals, names) + _joint(dependence, names)
    if skewed:
        described = (f"{names[j]} ({marginals[j].crowding()})" for j in skewed)
        message = (
            f"The rows do not follow the stated distribution of {_listed(described)}. The statistics weigh values "
            "that few rows have, and the error estimate does not. Give such an input the distribution of its column, "
            f"{spelling().phrase('with osf.Measured', 'as fit --measured does')}, or add rows where they are sparse."
        )
        findings.append(Finding("coverage", message))
    return findings


def _few_levels(scarce: list[int], marginals: list[Marginal], names: tuple[str, ...]) -> list[Finding]:
    if not scarce:
        return []
    message = (
        f"The table has few different values of {_listed(f'{names[j]} ({marginals[j].levels})' for j in scarce)}, and "
        "the error estimate says nothing of points between them. Add rows at other values, or declare such an input "
        "as discrete or fixed."
    )
    return [Finding("coverage", message)]


def _joint(dependence: Dependence, names: tuple[str, ...]) -> list[Finding]:
    findings = []
    if dependence.tied:
        message = (
            f"In the table, the inputs {_listed(names[j] for j in dependence.tied)} depend on each other so closely "
            "that no fit can tell their effects apart. The Sobol indices and the variance may be far off. Leave out a "
            "column that follows from the others."
        )
        findings.append(Finding("dependence", message))
    if dependence.correlated:
        pairs = (
            f"{names[i]} and {names[j]} by {found:.2f}" + (f" instead of {stated:.2f}" if stated else "")
            for i, j, found, stated in dependence.correlated
        )
        message = (
            f"In the table, inputs are correlated in a way that was not stated: {_listed(pairs)}. The statistics then "
            f"weigh combinations that the rows do not have. State it with {spelling().option('correlation')}, or add "
            "rows that vary these inputs as stated."
        )
        findings.append(Finding("dependence", message))
    if dependence.around_gap:
        message = (
            f"The rows leave a part of the joint range of {_listed(names[j] for j in dependence.around_gap)} empty. "
            "The statistics extrapolate over it, where the error estimate does not hold. Add rows there or, if that "
            "part cannot occur, change to inputs that are free of each other, such as a sum and a share."
        )
        findings.append(Finding("coverage", message))
    return findings


def _listed(items: Iterable[str]) -> str:
    words = list(items)
    shown = ", ".join(words[:_NAMED])
    return shown if len(words) <= _NAMED else f"{shown} and {len(words) - _NAMED} more"
