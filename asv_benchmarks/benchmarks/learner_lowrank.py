import numpy as np

import orthosift as osf
from orthosift_benchmarks import LearnerWorkload
from orthosift_problems import Problem


class SignedProduct(LearnerWorkload):
    """A product of six cosines: the fit, its folds and its series."""

    learner, problem = "lowrank", None
    inputs = 6

    def formula(self, x):
        return np.prod(np.cos(np.linspace(1, 3, self.inputs) * x + 0.5), axis=1)

    def prepare(self):
        self.f = Problem(self.formula, osf.basis("legendre", self.inputs))
        self.tolerance = 1e-4 * self.f(self.f.points()).std(keepdims=True)
        super().prepare()

    def run(self):
        return super().run().project(self.tolerance, 100_000)

    def error(self, result):
        return self.f.error(lambda x: result(x)[:, 0])


class TwoBumps(SignedProduct):
    """A sum of two products."""

    inputs, rows = 4, 250

    def formula(self, x):
        return np.prod(1 / (1 + (x - 0.4) ** 2), axis=1) - np.exp(-np.sum((x + 0.3) ** 2, axis=1))
