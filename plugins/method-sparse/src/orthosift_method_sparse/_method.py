"""The method and its rule: sample, search, and sample more until the fit is good enough."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

from orthosift import Basis
from orthosift.plugin import Floats, Rule, Sample, Step, Values, positive_number, whole_number
from orthosift_kernels import one_blas_thread

from ._fit import carried
from ._pool import Pool
from ._search import search
from ._stopping import (
    errors_at_newest,
    first_nodes,
    is_explained,
    is_improving,
    is_settled,
    most_nodes,
    next_nodes,
    trimmed,
)


@dataclass(frozen=True, kw_only=True)
class Sparse:
    """Takes samples in proportion to the terms present, not to the candidates. It suits every basis.

    A step samples a small batch, searches the candidates for the few terms that explain it, and adds at least a fifth
    more nodes until the fit is exact, or holds the largest terms that the step will keep. The nodes lie on random
    lattices where the factors allow and the step is large, and are random otherwise. It copes with failed points.

    Where f is not sparse, a step ends at nearly two nodes a candidate, and the last step at three.

    Parameters
    ----------
    rtol
        A step also ends once its RMS error at new nodes is this share of f's standard deviation over the step's
        inputs. It then drops the smallest terms, as long as together they stay under half of that error.
    max_nodes
        The most nodes of one step; each costs a sample for every anchor. A step that reaches it hands on the terms
        found so far, without a warning, so check the result with ``validate=``. By default there is no such cap.

    Examples
    --------
    >>> import orthosift as osf
    >>> f = lambda x: 2 + 3 * x[:, 0] * x[:, 2]
    >>> e = osf.detect(f, osf.basis("legendre", 3), osf.FullGrid(30), sparsity=5, method=Sparse(), rng=0)
    >>> e.indices.tolist(), e.coefficients.round(9).tolist()
    ([[0, 0, 0], [1, 0, 1]], [2.0, 1.0])
    """

    rtol: float = 0.0
    max_nodes: int | None = None

    priority: ClassVar[float] = 5
    accepts_gaps: ClassVar[bool] = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "rtol", positive_number("rtol", self.rtol, or_zero=True))
        if self.max_nodes is not None:
            object.__setattr__(self, "max_nodes", whole_number("max_nodes", self.max_nodes))

    def suits(self, basis: Basis) -> bool:
        """Return True: random nodes serve where lattices do not."""
        return True

    def plan(self, step: Step) -> Rule:
        """Return the rule for `step`, if its limits allow the first batch."""
        pool, allowed = Pool(step), self.max_nodes or math.inf
        pool.require(int(min(first_nodes(step), allowed)))
        return _Rule(step, pool, self.rtol, allowed)


@dataclass(frozen=True)
class _Rule:
    step: Step
    pool: Pool
    rtol: float
    allowed: float

    def solve(self, sample: Sample) -> Values:
        step, pool = self.step, self.pool
        enough, affordable = min(most_nodes(step), self.allowed), step.limits.samples / step.anchors
        nodes, earlier, fit = first_nodes(step), None, None
        history: list[Floats] = []
        while True:
            # The last samples that the limit leaves may do. Once there are none, the pool refuses.
            nodes = int(min(nodes, enough, affordable if affordable >= pool.nodes + 1 else math.inf))
            pool.grow(nodes, min(self.allowed, affordable), sample)
            with one_blas_thread():
                problem = pool.problem()
                start = carried(problem, earlier, fit)
                history.append(tested := errors_at_newest(problem, start))
                brief = is_improving(history) or is_explained(problem, tested)
                earlier, fit = problem, search(problem, start, brief)
                if pool.nodes >= enough or is_settled(step, problem, fit, tested, self.rtol):
                    return trimmed(step, problem, fit, self.rtol)
            nodes = next_nodes(step, problem, fit, pool.nodes, history, self.rtol)
