import numpy as np
from scipy import stats

import orthosift as osf
from orthosift_benchmarks import Workload

LIMIT, BEND = 3.2, 0.15


class CurvedLimit(Workload):
    """A parabola in two normal inputs, passed about once in 800 runs. The error is the probability's, relative."""

    needs = ("goal:probability", "basis:distribution")

    def run(self):
        return osf.probability(lambda x: x[:, 0] + BEND * x[:, 1] ** 2, [stats.norm()] * 2, LIMIT, budget=30, rng=0)

    def error(self, result):
        nodes, weights = np.polynomial.hermite_e.hermegauss(80)
        return abs(result.probability / np.average(stats.norm.sf(LIMIT - BEND * nodes**2), weights=weights) - 1)
