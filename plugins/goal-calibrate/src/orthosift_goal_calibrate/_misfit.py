"""Whether the best run explains the measurements, and which outputs it misses."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from orthosift.plugin import Finding, Floats

from ._noise import SIGNIFICANCE, Target
from ._observed import Measurements, quantities

_COARSE = 1.0  # times the noise: a surrogate with a larger error widens the posterior
_OFF = 3.0  # standard deviations from which an output counts as missed
_NAMED = 6  # outputs in a message
_SHORTEST_CURVE = 10  # points from which a trend among the residuals is looked for


@dataclass(frozen=True)
class Misfit:
    """How the best run fares.

    Attributes
    ----------
    target
    distance
        Of that run from the target.
    missed
        By how many standard deviations it misses some outputs, the worst first. Empty if it explains the data.
    """

    target: Target
    distance: float
    missed: dict[str, float]

    @classmethod
    def of(cls, measurements: Measurements, target: Target, y: Floats) -> Misfit:
        """Test the best of the runs' values `y` against the noise: the given one, or else the experiments' scatter."""
        best, measured = y[[target.distances(y).argmin()]], np.flatnonzero(target.is_measured)
        names, distance = [measurements.names[j] for j in measured], float(target.distances(best)[0])
        counts = np.isfinite(measurements.values[:, measured]).sum(axis=0)
        scores = np.abs(best[0, measured] - target.mean) * np.sqrt(counts) / target.noise
        if not target.is_inferred:
            is_explained = target.explains(distance) and scores.max() < -special.ndtri(SIGNIFICANCE / 2 / len(scores))
        elif scatter := target.scatter_level:
            scores /= scatter
            is_explained = special.fdtrc(len(names), target.repeats, np.mean(scores**2)) > SIGNIFICANCE
        else:
            is_explained = not _has_trend(target.residuals(best)[0], names)
        worst = np.argsort(-scores, kind="stable")[: 0 if is_explained else max(1, int(np.sum(scores > _OFF)))]
        return cls(target, distance, {names[j]: float(scores[j]) for j in worst})

    def findings(self, level: float, is_understated: bool, error: float) -> list[Finding]:
        """Return what to tell the user.

        The posterior has this `level` of the noise, and may rule out the given one: then that `is_understated`.
        `error` is the surrogate's, over the noise.
        """
        target = self.target
        if not self.missed:
            message = (
                f"The surrogate's error is {error:.2g} times the noise, and widens the posterior. Raise the budget."
            )
            return [Finding("few samples", message)] if error > _COARSE else []
        listed = ", ".join(f"{name} by {score:.3g}" for name, score in list(self.missed.items())[:_NAMED])
        more = f", and {len(self.missed) - _NAMED} more" if len(self.missed) > _NAMED else ""
        misses = f"In standard deviations of the noise, the best run misses {listed}{more}."
        if error > _COARSE or not (is_understated or target.is_inferred or target.explains(self.distance)):
            message = (
                f"No run explains the data yet, so the posterior is wide and rough. {misses} Raise the budget. If the "
                "misses stay, no inputs explain the data."
            )
            return [Finding("few samples", message)]
        sentences = ["No inputs were found that explain the data.", misses]
        if not target.is_inferred and target.repeats and special.chdtrc(target.repeats, target.scatter) < SIGNIFICANCE:
            sentences.append(f"The experiments themselves scatter by {target.scatter_level:.2g} times the noise.")
        if not target.is_inferred and level > 1:
            sentences.append(f"The posterior is that for {level:.2g} times the noise, and may mislead.")
        sentences.append("Check those measurements, the noise, the model and the inputs' ranges, or raise the budget.")
        return [Finding("misfit", " ".join(sentences))]


def _has_trend(residuals: Floats, names: list[str]) -> bool:
    """Return whether neighbouring residuals of some curve are more alike than independent noise allows."""
    curves = [residuals[own] for own in quantities(names).values() if len(own) >= _SHORTEST_CURVE]
    limit = -special.ndtri(SIGNIFICANCE)
    return any(curve[1:] @ curve[:-1] * np.sqrt(len(curve)) > limit * (curve @ curve) for curve in curves)
