"""What is computed from an expansion by sampling. Use it through the methods of `orthosift.Expansion`."""

from __future__ import annotations

from orthosift import Expansion
from orthosift.plugin import Sampled, Series, hookimpl

from ._borders import describe_regimes
from ._error_map import coordinates, features, moments, skew_at, skewed, spreads
from ._sampled import SampledExpansion
from ._table import SensitivityTable
from ._tails import TailSample, tail_sample
from ._tightening import Tightening, tightening

__all__ = [
    "SensitivityTable",
    "TailSample",
    "Tightening",
    "coordinates",
    "describe_regimes",
    "features",
    "moments",
    "skew_at",
    "skewed",
    "spreads",
    "tail_sample",
    "tightening",
]


@hookimpl
def orthosift_statistics(expansion: Expansion, series: Series) -> Sampled:
    return SampledExpansion(expansion, series)


@hookimpl
def orthosift_names() -> dict[str, object]:
    return {"SensitivityTable": SensitivityTable, "tightening": tightening}
