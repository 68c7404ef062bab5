"""What a run says about its own quality: the error on fresh points, and the points that failed."""

from __future__ import annotations

import numpy as np

from .._arrays import Floats
from .._basis.product import Basis
from .._expansion.expansion import Expansion
from .._expansion.record import Finding
from .._expansion.statistics import ROUNDING, rms
from .._spelling import spelling
from .sampler import Sampler

_CLUSTER_LEVEL = 1e-3  # chance that failures spread evenly over all inputs are called a cluster
_REFERENCE = 4096  # quantiles of an input's sampling density against which failed points are ranked


def estimate_error(expansion: Expansion, sampler: Sampler, count: int) -> tuple[Floats, Floats] | None:
    """Return each output's RMS error at `count` fresh points, and the same over f's standard deviation."""
    sampler.limits.require("The error estimate", samples=count, remedy="Lower validate")
    x = expansion.basis.from_uniform(sampler.rng.random((count, expansion.basis.dimension)))
    residual = sampler(x) - expansion(x).reshape(count, -1)
    residual = residual[np.isfinite(residual).all(axis=1)]
    if not len(residual):
        return None
    error = rms(residual)
    # The residual is nearly orthogonal to the expansion, so their squares add up to f's variance.
    expansion = expansion.lenient()
    spread = np.hypot(np.ravel(expansion.std), error)
    ratio = np.divide(error, spread, out=np.zeros_like(error), where=spread > ROUNDING * np.abs(expansion.mean))
    return error, ratio


def failure_finding(failed: Floats, samples: int, basis: Basis) -> Finding:
    """Return the finding for some dropped points. It says if they cluster, since a result extrapolates there."""
    u = (np.arange(_REFERENCE) + 0.5) / _REFERENCE
    clusters = []
    for name, factor, column in zip(basis.names, basis.factors, failed.T, strict=True):
        strays = len(column) // 20  # a few failures elsewhere must not hide a cluster
        low, high = np.sort(column)[[strays, -1 - strays]]
        inside = int(((low <= column) & (column <= high)).sum())
        # Points come from the measure or from the sampling density: take the one that explains the failures better.
        share = max(np.mean((low <= x) & (x <= high)) for x in (factor.from_uniform(u), factor.sample(u)[0]))
        if _chance(inside, len(column), float(share)) * basis.dimension < _CLUSTER_LEVEL:
            clusters.append(f"{name} between {low:.4g} and {high:.4g}")
    where = (
        f"They cluster at {' and '.join(clusters)}, where the result extrapolates and its error is not estimated."
        if clusters
        else "They show no cluster in any one input."
    )
    listing = spelling().phrase("see .failed", "a study's export lists them")
    return Finding(
        "failed",
        f"f failed at {len(failed):,} of {samples:,} points, which were left out ({listing}). {where} "
        "Check the model at those points.",
    )


def _chance(inside: int, count: int, share: float) -> float:
    """Bound the chance that some interval of measure `share` holds `inside` of `count` independent points."""
    hits, trials, share = inside - 1, count - 1, max(share, 1 / _REFERENCE)
    if hits < 1 or hits <= share * trials:
        return 1.0
    rate = hits / trials  # Chernoff's bound on the binomial tail, for an interval that starts at any of the points
    divergence = rate * np.log(rate / share) + ((1 - rate) * np.log((1 - rate) / (1 - share)) if rate < 1 else 0)
    return float(count * np.exp(-trials * divergence))
