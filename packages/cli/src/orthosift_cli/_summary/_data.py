"""A result as data that strict JSON can hold, and its indices as the rows of a table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

import orthosift as osf
from orthosift_statistics.summary import (
    CONFIDENCE,
    PERCENTILES,
    Estimates,
    Interactions,
    Summary,
    distribution_in_words,
    group_shares,
    moments,
    remarks,
    sentences,
    shares,
)
from orthosift_study import Result
from orthosift_tables import Cell

from .._columns import output_names

FORMAT_VERSION = 1  # keys may be added within a version
_SHARES = ("sobol_first", "sobol_total", "shapley")


def as_data(expansion: osf.Expansion, level: float = CONFIDENCE, told: Sequence[Summary] = ()) -> dict[str, Any]:
    """Return an expansion's record and statistics, and the summaries that are `told`."""
    with np.errstate(over="ignore"):
        found = {name: moments(expansion, name, level) for name in ("mean", "variance", "std")}
    found |= {name: shares(expansion, name, level) for name in _SHARES}
    mean, coordinate = np.asarray(expansion.lenient().mean), expansion.output_coordinate
    first, total = group_shares(expansion, expansion.groups, level)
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
            for group, share in Interactions(expansion, 0, level).every
        ],
        "groups": [
            {
                "name": name,
                "inputs": list(inputs),
                **_with_intervals({"sobol_first": first[i], "sobol_total": total[i]}),
            }
            for i, (name, inputs) in enumerate(expansion.groups.items())
        ],
        "pooled": _pooled(expansion, level) if _is_comparable(expansion) else None,
        "quantities": list(map(_quantity, told)),
        "units": expansion.units,
        "distributions": list(map(distribution_in_words, expansion.basis.factors)),
        "noise_share": _plain(expansion.noise_share),
        "failure_probability": expansion.failure_probability,
        "remarks": remarks(expansion),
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


def _is_comparable(e: osf.Expansion) -> bool:
    """Return whether there are several outputs, and nothing says that they are of different kinds."""
    kinds = {(each.unit, each.name if each.coordinate else None) for each in e.quantities}
    return e.coefficients.ndim == 2 and len(kinds) == 1


def _pooled(e: osf.Expansion, level: float) -> dict[str, Any]:
    return _with_intervals({name: shares(e, f"pooled.{name}", level) for name in _SHARES[:2]})


def _quantity(summary: Summary) -> dict[str, Any]:
    e, table, along = summary.e, summary.tightening, summary.e.output_coordinate
    return {
        "name": summary.name,
        "unit": summary.unit or None,
        "coordinate": along and {"name": along[0], "values": _plain(along[1])},
        "sentences": sentences(summary),
        "percentiles": _plain(np.quantile(summary.values.real, PERCENTILES))
        if e.real and not summary.is_curve
        else None,
        "pooled": _pooled(e, summary.level) if summary.is_curve else None,
        "std_if_fixed": table and _plain(table.fixed),
        "std_if_halved": table and _plain(table.halved),
        "limits": [{side: at, **_with_intervals({"probability": chance})} for side, at, chance in summary.chances],
    }


def index_rows(expansion: osf.Expansion, level: float) -> tuple[list[str], Iterator[list[Cell]]]:
    """Return the header and the rows of a table with the indices of each output's inputs and groups."""
    names, coordinate = output_names(expansion), expansion.output_coordinate
    of_inputs = [shares(expansion, name, level) for name in _SHARES]
    groups = group_shares(expansion, expansion.groups, level)

    def rows() -> Iterator[list[Cell]]:
        for j, output in enumerate(names):
            own = (j,) if expansion.coefficients.ndim == 2 else ()
            start: list[Cell] = [output] if coordinate is None else [output, float(coordinate[1][j])]
            for i, name in enumerate(expansion.names):
                yield [*start, name, *(cell for share in of_inputs for cell in _cells(share[(*own, i)]))]
            for i, name in enumerate(expansion.groups):
                yield [*start, name, *(cell for share in groups for cell in _cells(share[(i, *own)])), *[None] * 3]

    titles = [f"{name}{end}" for name in _SHARES for end in ("", "_low", "_high")]
    return ["output", *([] if coordinate is None else [coordinate[0]]), "input", *titles], rows()


def _cells(share: Estimates) -> list[Cell]:
    return [float(share.values), *([None, None] if share.interval is None else share.interval.tolist())]


def _with_intervals(statistics: Mapping[str, Estimates]) -> dict[str, Any]:
    """Return each statistic under its name, and under "intervals" its low and high end, if any."""
    values = {name: _plain(each.values) for name, each in statistics.items()}
    intervals = {name: _plain(each.interval) for name, each in statistics.items() if each.interval is not None}
    return values | {"intervals": intervals} if intervals else values


def findings_of(result: osf.Expansion | Result) -> list[dict[str, str]]:
    """Return the warnings that came with a result."""
    return [{"kind": finding.kind, "message": finding.message} for finding in result.findings]


def _plain(numbers: Any) -> Any:
    """JSON has no NaN and no infinity, so they become null. Of a complex number, this is the real part."""
    array = np.asarray(np.nan if numbers is None else np.real(numbers), float)
    return np.where(np.isfinite(array), array.astype(object), None).tolist()  # type: ignore[call-overload]
