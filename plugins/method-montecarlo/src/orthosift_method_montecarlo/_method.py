"""The paper's MC and cMC: the settings, and the number of nodes."""

from __future__ import annotations

import math
from dataclasses import dataclass

from orthosift import ArgumentError, Basis
from orthosift.plugin import Rule, Step, positive_number, whole_number

from ._density import Density
from ._rule import PAPER_ITERATIONS, RandomRule, require

_FLOOR = 2, 8  # nodes a candidate, and on top: m log m alone gives one candidate no node
_FINER = 1e-3  # times a run's rtol: coefficients of up to ten tolerances may be set to zero, and there are many


@dataclass(frozen=True, kw_only=True)
class MonteCarlo:
    """Random nodes and LSQR, for every basis: the paper's MC and cMC. It copes with failed points.

    A step draws m log m nodes, where m sums the candidates' squared bounds: |K| for Fourier, and the sum of
    2^(non-zero entries) for Chebyshev and for Legendre, whose nodes are weighted. For other distributions the
    weighted nodes follow the candidates' squares, and m is seldom larger. It draws at least 2 |K| + 8.

    Parameters
    ----------
    oversampling
        Multiplies m log m.
    iterations
        The most passes of LSQR. A step in which points have failed may take ten times as many.
    tolerance
        LSQR stops at this relative residual. Coefficients that are only its remaining error become zero. Before the
        last step it also stops once the choice of the largest terms is settled. A run's `rtol` may lower it.
    top_ups
        The nodes at which f has a value are tested on a random series. Where they do not determine it,
        half as many are added, at most this often. With 0 there is no test, and the counts are exactly as above.

    Examples
    --------
    >>> import orthosift as osf
    >>> method = MonteCarlo(iterations=50, tolerance=1e-12)
    >>> f = lambda x: 2 + 3 * x[:, 0] * x[:, 2]
    >>> e = osf.detect(f, osf.basis("legendre", 3), osf.FullGrid(4), sparsity=5, method=method, rng=0)
    >>> e.indices.tolist(), e.coefficients.round(9).tolist()
    ([[0, 0, 0], [1, 0, 1]], [2.0, 1.0])
    """

    oversampling: float = 1.0
    iterations: int = PAPER_ITERATIONS
    tolerance: float = 1e-6
    top_ups: int = 4
    priority = 10
    accepts_gaps = True

    def __post_init__(self) -> None:
        self.__dict__.update(
            oversampling=positive_number("oversampling", self.oversampling),
            iterations=whole_number("iterations", self.iterations),
            tolerance=positive_number("tolerance", self.tolerance, or_zero=True),
            top_ups=whole_number("top_ups", self.top_ups, least=0),
        )
        if self.tolerance >= 1:
            raise ArgumentError(f"tolerance is a share of the data, so it must be below 1, not {self.tolerance!r}.")

    def suits(self, basis: Basis) -> bool:
        """Return True: every basis can be sampled."""
        return True

    def plan(self, step: Step) -> Rule:
        """Return the rule for `step`."""
        floor = _FLOOR[0] * len(step.candidates) + _FLOOR[1]
        require(step, floor)  # the bounds of a hopeless number of candidates take long to find
        density = Density(step.basis, step.candidates)
        count = max(floor, self.oversampling * density.mass * math.log(density.mass))
        require(step, count)
        iterations, tolerance = self.iterations, self.tolerance
        if step.rtol is not None and _FINER * step.rtol < tolerance:
            tolerance = _FINER * step.rtol
            iterations = math.ceil(iterations * math.log(tolerance) / math.log(self.tolerance))
        return RandomRule(step, density, math.ceil(round(count, 6)), iterations, tolerance, self.top_ups)
