"""One step: draw nodes, sample and solve, until the nodes determine the candidates."""

from __future__ import annotations

import math

import numpy as np

from orthosift import LimitError
from orthosift.plugin import Sample, Step, Values, warn

from ._density import Density
from ._goal import Test
from ._system import System

PAPER_ITERATIONS = 20
_PATIENCE = 10  # times the iterations, where points fail: a hole spoils the conditioning, and no node can fill it
_GROWTH = 0.5  # of the nodes, at a top-up: enough to mend most unlucky draws at once
_STEP_ERROR = 1e-2  # of the test series, where coefficients are only ranked ...
_FINAL_ERROR = 1e-4  # ... and where they go to the user
_MANY, _SURE_RATE = 100, 0.5  # candidates, and the rate that m log m nodes give them, from which no draw is unlucky
_BYTES_AN_ENTRY = 56  # of a node or a candidate: its copies while it is drawn or sorted, and what the kernels keep
_BYTES_A_VALUE = 128  # the values, their mask and scales, and LSQR's vectors, all complex


def require(step: Step, nodes: float) -> None:
    """Raise a `LimitError` unless the step may use this many nodes."""
    each = _BYTES_AN_ENTRY * step.basis.dimension + _BYTES_A_VALUE * step.anchors * step.outputs
    step.require(nodes=nodes, memory=(nodes + len(step.candidates)) * each)


class RandomRule:
    """m log m nodes are just where a coupon collector finishes, so small or discrete steps often need a few more."""

    def __init__(
        self, step: Step, density: Density, count: int, iterations: int, tolerance: float, top_ups: int
    ) -> None:
        self._step, self._density = step, density
        self._iterations, self._tolerance, self._top_ups = iterations, tolerance, top_ups
        self._tested = top_ups > 0
        self._nodes, self._weights = density.draw(count, step.rng)

    def solve(self, sample: Sample) -> Values:
        values = sample(self._nodes.copy())
        while True:
            gaps = self._step.gaps and bool(np.isnan(values).any())
            patience = _PATIENCE if gaps else 1
            system, test = System(self._step, self._nodes, self._weights), self._test(values, patience)
            coefficients, sound = system.solve(values, self._iterations * patience, self._tolerance, test)
            if sound or not self._top_up():
                break
            more = sample(self._nodes[values.shape[1] :].copy())
            # Until f has given a value, the number of its outputs is not known.
            values = np.hstack([np.repeat(values, len(more) // len(values), axis=0), more])
        if not sound and self._step.final:
            self._warn(gaps)
        return coefficients

    def _test(self, values: Values, patience: int) -> Test:
        """Test the nodes that each anchor has. One where f always fails says nothing, and more nodes do not help."""
        present = ~np.isnan(values[:: len(values) // self._step.anchors])
        present = present[present.any(axis=1)] if present.any() and not present.all() else present[:1]
        error = _FINAL_ERROR if self._step.final else _STEP_ERROR
        iterations = max(self._iterations, PAPER_ITERATIONS) * patience
        if present.all() and (rate := self._known_rate()) is not None:
            return Test(present[:0], error, iterations, rate)
        return Test(present if self._tested else present[:0], error, iterations)

    def _known_rate(self) -> float | None:
        """Return the factor by which a pass of LSQR shrinks the error, if a step that only ranks needs no test.

        Sines and cosines are spread over the whole domain, so many nodes cannot miss any. The singular values then lie
        within about the root of mass / nodes of 1, which is also LSQR's rate. The test would double the passes.
        """
        step, rate = self._step, math.sqrt(self._density.mass / len(self._nodes))
        is_spread = all(factor.trigonometric_form is not None for factor in step.factors)
        is_sure = is_spread and len(step.candidates) >= _MANY and rate <= _SURE_RATE
        return rate if is_sure and self._tested and not step.final else None

    def _top_up(self) -> bool:
        """Add nodes, and return whether the settings and the limits allowed that."""
        count = math.ceil(_GROWTH * len(self._nodes))
        if not self._top_ups:
            return False
        try:
            require(self._step, len(self._nodes) + count)
        except LimitError:
            return False
        self._top_ups -= 1
        nodes, weights = self._density.draw(count, self._step.rng)
        self._nodes, self._weights = np.vstack([self._nodes, nodes]), np.append(self._weights, weights)
        return True

    def _warn(self, gaps: bool) -> None:
        remedy = "Narrow the inputs' ranges to where f works, or raise" if gaps else "Raise"
        warn(
            f"The {len(self._nodes):,} random nodes{', less those where f failed,' * gaps} do not determine the "
            f"{len(self._step.candidates):,} candidates for {', '.join(self._step.basis.names)}, so coefficients may "
            f"be wrong. {remedy} MonteCarlo's oversampling or iterations, and any limit on samples or memory."
        )
