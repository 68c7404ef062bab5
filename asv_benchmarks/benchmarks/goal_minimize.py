import numpy as np

import orthosift as osf
from orthosift_benchmarks import Workload


class Valley(Workload):
    """Rosenbrock's curved valley within the unit disc. The error is the excess over the least value there."""

    needs = ("goal:minimize",)

    def run(self):
        def f(x):
            a, b = x.T
            return np.column_stack([100 * (b - a**2) ** 2 + (1 - a) ** 2, a**2 + b**2])

        return osf.minimize(f, [(-1.5, 1.5)] * 2, budget=30, constraints={1: (None, 1)}, rng=0)

    def error(self, result):
        return result.fun / 0.0456748 - 1
