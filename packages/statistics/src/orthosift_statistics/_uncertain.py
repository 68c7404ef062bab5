"""What the draws of an expansion, and of the parts and gates within it, leave open."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Floats, Pieces, Series, range_limits

from ._error_map import at_points, skewed
from ._function import series_of
from ._intervals import Ensemble
from ._prediction import Mixture, Normal, Predictive, Skewed, Stacked, Transformed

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
        has_noise = not self._is_covered and e.draws is not None and bool(e.draws.maps) and bool(e.draws.noise.any())
        self.is_noisy: bool = has_noise or any(part.is_noisy for _, parts, _ in self._pieces for part in parts)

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
        values = self._series.evaluator.values(x)
        centre = np.clip(values, *range_limits(self._range))
        if self._ensemble is None or self._draws is None:
            return Normal(centre, np.zeros_like(centre))
        if not self._draws.maps:
            return Normal(centre, self._ensemble.prediction_spread(x))
        dropped = self._ensemble.dropped_values(x)
        error, noise, skew, tails = at_points(self._draws, x, values + dropped)
        spread = np.hypot(np.hypot(error, dropped), noise)
        return Skewed(centre, spread, skew * (noise / np.where(spread > 0, spread, 1)) ** 3, tails)

    def runs(self, x: Floats, z: Floats) -> Floats:
        """Return values of f at the points `x`, whose noise has the normal scores `z`. Both have shape (n, m)."""
        out = np.empty(z.shape) if self._is_covered else self._series.evaluator.values(x)
        if not self._is_covered and self._draws is not None and self._draws.maps:
            _, noise, skew, tails = at_points(self._draws, x, out)
            out = out + noise * skewed(z, skew, tails)
        for pieces, parts, _ in self._pieces:
            sides = [part.runs(x, z[:, pieces.outputs]) for part in parts]
            own = sides[0] if pieces.gate is None else np.where(pieces.gate(x).reshape(-1, 1) > 0, *sides[::-1])
            out[:, pieces.outputs] = own if pieces.link is None else pieces.link.inverse(own)
        return np.asarray(out)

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
