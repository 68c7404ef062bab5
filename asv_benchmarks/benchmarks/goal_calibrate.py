import numpy as np
from scipy import stats

import orthosift as osf
from orthosift_benchmarks import Workload

TIMES = np.linspace(0.2, 3, 10)
NOISE = 0.02


def decay(x):
    return x[:, :1] * np.exp(-x[:, 1:] * TIMES)


OBSERVED = decay(np.array([[1.2, 0.8]]))[0] + NOISE * np.random.default_rng(0).normal(size=len(TIMES))


class Decay(Workload):
    """The height and the rate of a decay. The error is that of the worse mean, in standard deviations."""

    needs = ("goal:calibrate",)

    def run(self):
        return osf.calibrate(decay, [(0.5, 2), (0.1, 3)], OBSERVED, NOISE, budget=20, rng=0)

    def error(self, result):
        grid = np.stack(np.meshgrid(np.linspace(1, 1.4, 200), np.linspace(0.6, 1, 200)), axis=-1).reshape(-1, 2)
        weights = stats.norm.pdf(decay(grid), OBSERVED, NOISE).prod(axis=1)
        mean = np.average(grid, axis=0, weights=weights)
        return np.max(np.abs(result.mean - mean) / np.sqrt(np.average((grid - mean) ** 2, axis=0, weights=weights)))
