"""What is exported of an expansion: some outputs, perhaps shortened, with the error that is left."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from orthosift import ArgumentError, Expansion
from orthosift.plugin import Floats, copula_of, norms, output_positions, positive_number

from ._plan import real_terms
from ._steps import width

_POINTS = 2**13  # give a sampled standard deviation to about 1%
_MARGIN = 0.95  # of a tolerance goes to the dropped terms; the rest is for rounding the others

Outputs = str | int | Iterable[str | int] | None


@dataclass(frozen=True)
class Excerpt:
    """An expansion to be written out.

    Attributes
    ----------
    spreads
        Shape (m,): the standard deviations to which errors are relative, before any shortening.
    lost
        Shape (m,): the relative RMS distance from the whole expansion, or None if no shortening was asked for.
    """

    expansion: Expansion
    spreads: Floats
    lost: Floats | None = None

    @property
    def errors(self) -> Floats | None:
        """The relative RMS errors, (m,), as far as they are known."""
        estimate = self.expansion.error_estimate
        return self.lost if estimate is None else np.ravel(estimate)

    @property
    def is_shortened(self) -> bool:
        draws = self.expansion.draws
        return self.lost is not None or (draws is not None and draws.dropped is not None)


def excerpt(e: Expansion, outputs: Outputs, terms: int | None, tolerance: float | None) -> Excerpt:
    """Take some `outputs`, and keep as many `terms` or as few as stay within a `tolerance`."""
    real_terms(e)  # refuses what cannot be exported
    if terms is not None and tolerance is not None:
        raise ArgumentError("A number of terms and a tolerance both say how far to shorten. Give one of them.")
    spreads = _spreads(e)
    if outputs is not None:
        chosen = _positions(e, [outputs] if isinstance(outputs, str | int) else outputs)
        e, spreads = _selected(e, chosen), spreads[chosen]
    exact = replace(e, error_estimate=np.zeros(width(e)), draws=None)

    def lost(count: int) -> Floats:
        return np.ravel(np.asarray(exact.truncate(count).error_estimate))

    if tolerance is not None:
        if (allowed := positive_number("tolerance", tolerance)) >= 1:
            raise ArgumentError(f"The tolerance is a share of the standard deviation, not {allowed:g}. 0.01 is 1%.")
        terms = 1 + bisect_left(range(1, _longest(e)), True, key=lambda count: lost(count).max() <= _MARGIN * allowed)
    return Excerpt(e, spreads) if terms is None else Excerpt(e.truncate(terms), spreads, lost(terms))


def _longest(e: Expansion) -> int:
    nested = [each for pieces in e.pieces for each in (*pieces.parts, pieces.gate) if each is not None]
    return max([len(e.indices), *map(_longest, nested)])


def _spreads(e: Expansion) -> Floats:
    """Return the standard deviations of a run, with the noise and any terms that were dropped before."""
    if e.pieces or e.correlation is not None:
        u = np.random.default_rng(0).random((_POINTS, e.basis.dimension))
        values = e((copula_of(e.basis, e.correlation) or e.basis).from_uniform(u)).reshape(_POINTS, -1)
        parts = [(values - values.mean(axis=0)) / _POINTS**0.5]
    else:
        parts = [e.coefficients.reshape(-1, width(e))[e.indices.any(axis=1)]]
        if e.draws is not None and e.draws.dropped is not None:
            parts.append(e.draws.dropped[1][e.draws.dropped[0].any(axis=1)])
    return norms(np.vstack(parts if e.draws is None else [*parts, e.draws.noise]))


def _positions(e: Expansion, wanted: Iterable[str | int]) -> list[int]:
    quantities = {quantity.name: quantity.outputs for quantity in e.quantities}
    found = [quantities.get(str(each)) or output_positions(each, e.output_names, width(e)) for each in wanted]
    if not found:
        raise ArgumentError("No output is chosen. Name at least one, or leave the choice out for all.")
    return list(dict.fromkeys(j for positions in found for j in positions))


def _selected(e: Expansion, chosen: list[int]) -> Expansion:
    """Return some outputs, of any quantities, under the names and units that they had."""
    names = e.output_names or (None if width(e) == 1 else tuple(f"y{j}" for j in range(width(e))))
    e = replace(e, output_names=names, draws=None)
    if len(chosen) == 1:
        return e.output(chosen[0])
    columns, along = e.coefficients[:, chosen], e.output_coordinate
    kept = np.asarray(columns.any(axis=1))
    kept |= kept[e.basis.partners(e.indices)]
    return replace(
        e,
        indices=e.indices[kept],
        coefficients=columns[kept],
        error_estimate=None if e.error_estimate is None else np.ravel(e.error_estimate)[chosen],
        output_names=names and tuple(names[j] for j in chosen),
        output_coordinate=along and (along[0], along[1][chosen]),
        pieces=tuple(replace(each, outputs=(k,)) for k, j in enumerate(chosen) for each in e.output(j).pieces),
    )
