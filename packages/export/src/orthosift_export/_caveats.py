"""What the reader of exported code must know: its units, where it holds, and how far off it is."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Factor, Ints

from ._excerpt import Excerpt
from ._steps import width

_TAIL = 1e-4  # an RMS error says nothing about values as rare as this, so an unbounded input's range ends there
_NEAR = 0.05  # of the likely values' range: an end that is this near such a quantile takes its place
_QUANTITIES = 200  # a longer list would bury the code


def valid_range(factor: Factor) -> tuple[float, float]:
    """Return the support. If it lacks an end, rounded quantiles replace that and any that lies far from the values."""
    ends = np.array(factor.support)
    if not np.isfinite(ends).all():
        far = np.sort(factor.from_uniform(np.array([_TAIL, 1 - _TAIL])))
        bulk = np.ptp(factor.from_uniform(np.array([0.1, 0.9]))) or 1
        decimals = 1 - np.floor(np.log10(np.where(far, np.minimum(np.abs(far), bulk), bulk))).astype(int)
        is_near = np.abs(ends - far) <= _NEAR * bulk
        ends = np.where(is_near, ends, [round(*each) for each in zip(far, decimals, strict=True)])
    return float(ends[0]), float(ends[1])


def possible_labels(factor: Factor) -> Ints:
    """Return the positions of the labels that have any probability."""
    return np.unique(factor.quadrature(len(factor.labels or ()))[0]).astype(np.int64)


def validity(e: Expansion, j: int) -> str:
    """Return the values of the input `j` for which the expansion holds, in words."""
    factor, unit = e.basis.factors[j], _unit(e.units.get(e.names[j]))
    if factor.labels is not None:
        return " or ".join(repr(factor.labels[position]) for position in possible_labels(factor))
    low, high = valid_range(factor)
    if low == high:
        return f"fixed at {low:.12g}{unit}"
    kind = ", periodic" if factor.periodic else ", at its separate values" if factor.discrete else ""
    if not np.isfinite(factor.support).all():
        kind += f", as {factor!r}"
    return f"from {low:.12g} to {high:.12g}{unit}{kind}"


def output_units(e: Expansion) -> list[str | None]:
    """Return the unit of each output."""
    units = {j: quantity.unit for quantity in e.quantities for j in quantity.outputs}
    return [units[j] for j in range(width(e))]


def curves(e: Expansion) -> Iterator[str]:
    """Yield a sentence for each quantity that is a curve."""
    for quantity in e.quantities[:_QUANTITIES]:
        if quantity.coordinate is not None:
            along, values = quantity.coordinate
            yield (
                f"The {len(values)} outputs of {quantity.name!r} run along {along!r}, "
                f"from {values[0]:g} to {values[-1]:g}{_unit(e.units.get(along))}."
            )


def accuracy(chosen: Excerpt) -> Iterator[str]:
    """Yield sentences on the error: one for each quantity, if it is known."""
    e, errors, spreads = chosen.expansion, chosen.errors, chosen.spreads
    if errors is None:
        return
    kind = "Estimated RMS error" if e.error_estimate is not None else "RMS change by the shortening"
    for quantity in e.quantities[:_QUANTITIES]:
        j = max(quantity.outputs, key=lambda j: errors[j] * spreads[j])
        where = "" if quantity.coordinate is None else ", at its worst place"
        size = f"{_rough(errors[j] * spreads[j])}{_unit(quantity.unit)}"
        share = f", or {_rough(100 * errors[j])}% of its standard deviation" if spreads[j] else ""
        yield f"{kind} of {quantity.name!r}{where}: {size}{share}."
    if len(e.quantities) > _QUANTITIES:
        yield f"{kind} of the worst of all outputs: {_rough(100 * errors.max())}% of its standard deviation."
    if e.error_estimate is None:
        yield "The whole expansion's own error is not known, and adds to that."
    elif chosen.lost is not None and chosen.lost.any():
        yield f"That includes the shortening, which alone makes up to {_rough(100 * chosen.lost.max())}%."


def _rough(number: float) -> str:
    return f"{float(f'{number:.2g}'):g}"


def _unit(unit: str | None) -> str:
    return f" {unit}" if unit else ""
