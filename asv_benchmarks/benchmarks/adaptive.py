import numpy as np

import orthosift as osf
from orthosift_benchmarks import Workload


class Borehole(Workload):
    """With a tolerance, so that the samples are the plugin's own choice."""

    needs, problem = ("learner:kernel",), "borehole"

    def run(self):
        return osf.approximate(self.f, self.f.basis, rtol=1e-2, rng=0)


class NearlyPolynomial(Workload):
    """A small budget, with whatever learners the commit has. Each subclass is another kind of problem."""

    needs, problem = ("learner:kernel",), "otl-circuit"

    def run(self):
        return osf.approximate(self.f, self.f.basis, budget=60, rng=0)


class Simulator(NearlyPolynomial):
    problem = "suspension"


class Product(NearlyPolynomial):
    problem = "genz-gaussian"


class Table(Workload):
    """`fit` on random rows of a simulator, with noise of a twentieth of its spread."""

    needs, problem = ("learner:kernel",), "fermenter"
    rows, noise = 80, 0.05

    def prepare(self):
        self.x = self.f.points(self.rows, rng=0)
        exact = self.f(self.x)
        self.y = np.random.default_rng(1).normal(exact, self.noise * exact.std())

    def run(self):
        return osf.fit(self.x, self.y, self.f.basis, rng=0)


class Jump(Workload):
    """Two regimes, and points that follow their border."""

    needs, problem = ("goal:approximate",), "snap-through"

    def run(self):
        return osf.approximate(self.f, self.f.basis, budget=80, rng=0)


class Stochastic(NearlyPolynomial):
    needs, problem = ("goal:approximate",), "weakest-link"


class Gradients(Workload):
    """`fit` on few rows with their gradients, by central differences."""

    needs, problem = ("goal:approximate",), "suspension"

    def prepare(self):
        self.x = self.f.points(20, rng=0)
        self.y, steps = self.f(self.x), np.diag(1e-6 * self.x.std(axis=0))
        self.jac = np.column_stack([(self.f(self.x + h) - self.f(self.x - h)) / (2 * h.sum()) for h in steps])

    def run(self):
        return osf.fit(self.x, self.y, self.f.basis, jac=self.jac)


class CoarseModel(NearlyPolynomial):
    """The twin is the model in other units, with an error that depends on the first input."""

    needs, problem = ("goal:approximate",), "borehole"

    def run(self):
        return osf.approximate(self.f, self.f.basis, budget=20, coarse=lambda x: self.f(x) * (5 + x[:, 0]), rng=0)
