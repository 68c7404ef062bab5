from scipy import stats

import orthosift as osf
from orthosift_benchmarks import BasisWorkload


class Distributions(BasisWorkload):
    """A bounded, an unbounded and a discrete input. Building their polynomials is part of the work."""

    basis, degree, iterations = "distribution", 5, 2
    needs = ("basis:mixed",)

    def make_basis(self):
        inputs = {"share": stats.beta(2, 5), "load": stats.lognorm(0.3), "faults": stats.binom(12, 0.4)}
        return osf.basis("mixed", inputs=inputs)

    def run(self):
        self.prepare()
        return super().run()
