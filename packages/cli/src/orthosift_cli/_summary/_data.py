"""A result as data that strict JSON can hold, and its indices as the rows of a table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

import orthosift as osf
from orthosift_study import Result
from orthosift_tables import Cell

from .._columns import output_names
from ._estimates import CONFIDENCE, Estimate, estimate, interactions, of_groups, pooled

FORMAT_VERSION = 1  # keys may be added within a version
_SHARES = ("sobol_first", "sobol_total", "shapley")


def as_data(expansion: osf.Expansion, level: float = CONFIDENCE) -> dict[str, Any]:
    """Return an expansion's record and statistics."""
    with np.errstate(over="ignore"):
        found = {name: estimate(expansion, name, level) for name in ("mean", "variance", "std", *_SHARES)}
    mean, coordinate = np.asarray(expansion.lenient().mean), expansion.output_coordinate
    first, total = of_groups(expansion, level)
    together = dict(zip(_SHARES, pooled(expansion, level), strict=False)) if mean.ndim else None
    return {
        "format_version": FORMAT_VERSION,
        "inputs": list(expansion.names),
        "outputs": output_names(expansion),
        "terms": len(expansion.indices),
        "samples": expansion.samples,
        "failed": len(expansion.failed),
        **({} if expansion.real else {"mean_imag": _plain(mean.imag)}),
        **_with_intervals(found),
        "confidence_level": None if expansion.draws is None else level,
        "error_estimate": _plain(expansion.error_estimate),
        "interactions": [
            {"inputs": list(group), **_with_intervals({"share": share})}
            for group, share in interactions(expansion, level)
        ],
        "groups": [
            {
                "name": name,
                "inputs": list(inputs),
                **_with_intervals({"sobol_first": first[i], "sobol_total": total[i]}),
            }
            for i, (name, inputs) in enumerate(expansion.groups.items())
        ],
        "pooled": together and _with_intervals(together),
        "coarse_gain": expansion.coarse_gain,
        "learners": [{"name": name, "weight": weight} for name, weight in expansion.learners],
        "strays": [
            {"x": _plain(x), "y": _plain(y)}
            for x, y in (zip(expansion.strays.x, expansion.strays.y, strict=True) if expansion.strays else ())
        ],
        "findings": findings_of(expansion),
        "refusals": expansion.refusals,
        "correlation": _plain(expansion.correlation),
        "output_range": expansion.output_range and list(expansion.output_range),
        "output_coordinate": coordinate and {"name": coordinate[0], "values": _plain(coordinate[1])},
    }


def index_rows(expansion: osf.Expansion, level: float) -> tuple[list[str], Iterator[list[Cell]]]:
    """Return the header and the rows of a table with the indices of each output's inputs and groups."""
    names, coordinate = output_names(expansion), expansion.output_coordinate
    of_inputs = [estimate(expansion, name, level) for name in _SHARES]
    groups = of_groups(expansion, level)

    def rows() -> Iterator[list[Cell]]:
        for j, output in enumerate(names):
            own = (j,) if expansion.coefficients.ndim == 2 else ()
            start: list[Cell] = [output] if coordinate is None else [output, float(coordinate[1][j])]
            for i, name in enumerate(expansion.names):
                yield [*start, name, *(cell for share in of_inputs for cell in _cells(share[(*own, i)]))]
            for i, name in enumerate(expansion.groups):
                yield [*start, name, *(cell for share in groups for cell in _cells(share[(i, *own)])), *[None] * 3]

    shares = [f"{name}{end}" for name in _SHARES for end in ("", "_low", "_high")]
    return ["output", *([] if coordinate is None else [coordinate[0]]), "input", *shares], rows()


def _cells(share: Estimate) -> list[Cell]:
    return [None if part is None else float(part) for part in (share.value, share.low, share.high)]


def _with_intervals(statistics: Mapping[str, Estimate]) -> dict[str, Any]:
    """Return each statistic under its name, and under "intervals" its low and high end, if any."""
    intervals = {name: [_plain(e.low), _plain(e.high)] for name, e in statistics.items() if e.low is not None}
    return {name: _plain(each.value) for name, each in statistics.items()} | (
        {"intervals": intervals} if intervals else {}
    )


def findings_of(result: osf.Expansion | Result) -> list[dict[str, str]]:
    """Return the warnings that came with a result."""
    return [{"kind": finding.kind, "message": finding.message} for finding in result.findings]


def _plain(numbers: Any) -> Any:
    """JSON has no NaN and no infinity, so they become null. Of a complex number, this is the real part."""
    array = np.asarray(np.nan if numbers is None else np.real(numbers), float)
    return np.where(np.isfinite(array), array.astype(object), None).tolist()  # type: ignore[call-overload]
