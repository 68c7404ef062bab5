"""What the draws of an expansion, and of the parts and gates within it, leave open."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Floats, Pieces, Series, range_limits

from ._function import series_of
from ._intervals import Ensemble
from ._prediction import Mixture, Normal, Predictive, Stacked, Transformed

Transform = Callable[[Floats], Floats]


class Uncertain:
    """An expansion with its draws. Draw i of the whole is draw i of each part and gate; one without draws is exact."""

    def __init__(self, e: Expansion, series: Series | None = None) -> None:
        self._series, self._draws, self._range = series or series_of(e), e.draws, e.output_range
        self._ensemble = None if e.draws is None else Ensemble(self._series, e.draws, whole=True)
        self._pieces = [(each, list(map(Uncertain, each.parts)), optional(each.gate)) for each in e.pieces]
        self._is_covered = sum(len(each.outputs) for each in e.pieces) == self._series.outputs
        nested = [one for _, parts, gate in self._pieces for one in (*parts, gate) if one is not None]
        self.count: int = max([0 if self._is_covered else len(e.draws or ()), *(one.count for one in nested)])

    def predictive(self, x: Floats, transform: Transform | None = None) -> Predictive:
        """Return the distribution of what f would return at the points `x`, after a rising `transform`."""
        shape = len(x), self._series.outputs
        blocks: list[tuple[list[int], Predictive]] = []
        if not self._is_covered:
            plain = self._of_series(x)
            blocks.append((list(range(shape[1])), plain if transform is None else Transformed(plain, transform, shape)))
        for pieces, parts, gate in self._pieces:
            sides = [part.predictive(x, part._followed_by(pieces, transform)) for part in parts]
            blocks.append((list(pieces.outputs), sides[0] if gate is None else Mixture.by(gate.predictive(x), *sides)))
        return Stacked(blocks, shape) if self._pieces else blocks[0][1]

    def _of_series(self, x: Floats) -> Predictive:
        """Return the predictive distribution of the plain series. Every error bar of a value comes from here."""
        centre = np.clip(self._series.evaluator.values(x), *range_limits(self._range))
        return Normal(centre, np.zeros_like(centre) if self._ensemble is None else self._ensemble.prediction_spread(x))

    def unresolved(self, x: Floats) -> Floats:
        """Return the RMS, (n, m), of what no draw holds of f at the points `x`."""
        out = np.zeros((len(x), self._series.outputs)) + (0 if self._draws is None else self._draws.unresolved)
        for pieces, parts, _ in self._pieces:
            above = np.zeros((len(x), 1), bool) if pieces.gate is None else pieces.gate(x).reshape(-1, 1) > 0
            size = np.where(above, parts[-1].unresolved(x), parts[0].unresolved(x))
            if (link := pieces.link) is not None:
                values = np.where(above, *(pieces.parts[k](x).reshape(size.shape) for k in (-1, 0)))
                size = size * link.slope(link.inverse(values))
            out[:, pieces.outputs] = size
        return out

    def draw(self, i: int) -> tuple[Series, tuple[Pieces, ...]]:
        """Return the series and the pieces of draw i."""
        pieces = tuple(
            replace(each, parts=tuple(part.drawn(i) for part in parts), gate=None if gate is None else gate.drawn(i))
            for each, parts, gate in self._pieces
        )
        return self._series if self._ensemble is None or self._is_covered else self._ensemble.draw(i), pieces

    def drawn(self, i: int) -> Expansion:
        """Return draw i as a part or a gate."""
        series, pieces = self.draw(i)
        return Expansion(
            series.basis, series.indices, series.columns, real=True, output_range=self._range, pieces=pieces
        )

    def _followed_by(self, pieces: Pieces, outer: Transform | None) -> Transform | None:
        """Return what turns this part's values into the outputs. It goes on each side, where the values are smooth."""
        if pieces.link is None and self._range is None:
            return outer

        def transform(values: Floats) -> Floats:
            values = np.clip(values, *range_limits(self._range))
            values = values if pieces.link is None else pieces.link.inverse(values)
            return values if outer is None else outer(values)

        return transform


def optional(gate: Expansion | None) -> Uncertain | None:
    return None if gate is None else Uncertain(gate)
