import numpy as np

import orthosift as osf
from orthosift_benchmarks import Workload
from orthosift_kernels import ProductOperator
from orthosift_problems import sparse_polynomial

CHECKED = 200  # points at which the error is taken, against the dense matrix


class Evaluate(Workload):
    """1,000 Legendre terms in 10 inputs, at 50,000 points."""

    needs = ("evaluator:kernels",)
    track_samples = None

    def prepare(self):
        self.f = sparse_polynomial(osf.basis("legendre", 10), 1000, 12, max_order=4)
        self.x = self.f.points(50_000)

    def run(self):
        return self.f.expansion(self.x)

    def error(self, result):
        return float(np.abs(result[:CHECKED] - self.f(self.x[:CHECKED])).max() / self.f.norm)


class ApplyAndAdjoint(Evaluate):
    """The operator of the same terms and points: building it, and one product each way."""

    def run(self):
        e = self.f.expansion
        operator = ProductOperator(e.basis, e.indices, self.x)
        values = operator.apply(e.coefficients[None])
        operator.adjoint(values)
        return values[0]
