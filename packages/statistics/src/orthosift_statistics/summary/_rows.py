"""Many outputs, a line for each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orthosift import Expansion, Quantity

from ._estimates import CONFIDENCE, Estimates, moments


@dataclass(frozen=True)
class Row:
    """An output's name or place, its unit, moments and estimated error, and the input that matters most."""

    name: str
    unit: str
    mean: Estimates
    std: Estimates
    error: str
    driver: str

    @property
    def spread(self) -> float:
        return float(self.std.values)


def output_rows(e: Expansion, most: int, level: float = CONFIDENCE) -> list[Row]:
    """Return rows for evenly spaced places of a curve or, of several quantities, for the first.

    Among several, a curve is represented by the place where it varies most.
    """
    if len(e.quantities) == 1 and (along := e.quantities[0].coordinate) is not None:
        chosen = np.unique(np.linspace(0, len(along[1]) - 1, most).round().astype(int)).tolist()
        names, units = [f"{along[1][j]:.6g}" for j in chosen], [e.quantities[0].unit] * len(chosen)
    else:
        shown, spreads = e.quantities[:most], np.ravel(e.lenient().std)
        chosen = [each.outputs[spreads[list(each.outputs)].argmax()] for each in shown]
        names = [e.output_names[j] if e.output_names else each.name for j, each in zip(chosen, shown, strict=True)]
        units = [each.unit for each in shown]
    some = e.output(Quantity("rows", tuple(chosen)))
    mean, std = moments(some, "mean", level), moments(some, "std", level)
    totals = some.lenient().sobol_total * ("variance" not in some.refusals)
    errors = np.full(len(chosen), np.nan) if some.error_estimate is None else some.error_estimate
    return [
        Row(name, unit or "", mean[k], std[k], error_in_words(error), e.names[total.argmax()] if total.any() else "")
        for k, (name, unit, error, total) in enumerate(zip(names, units, np.ravel(errors), totals, strict=True))
    ]


def error_in_words(error: float | None) -> str:
    return f"{error:.2g}" if error is not None and np.isfinite(error) else "not known"
