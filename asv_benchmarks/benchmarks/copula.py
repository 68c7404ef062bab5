from dataclasses import replace

import numpy as np

import orthosift as osf
from orthosift_benchmarks import Workload


class Shapley(Workload):
    """The Shapley shares of 20 inputs that are alike and all correlated, so that each share is a twentieth."""

    needs = ("copula:copula",)
    track_samples = None

    def prepare(self):
        unit = np.eye(20, dtype=int)
        i, j = np.triu_indices(20)
        indices, matrix = np.vstack([unit, unit[i] + unit[j]]), 0.3 + 0.7 * unit
        coefficients = np.append(np.ones(20), np.full(len(i), 0.2))
        self.expansion = osf.Expansion(osf.basis("legendre", 20), indices, coefficients, correlation=matrix)

    def run(self):
        return replace(self.expansion).shapley  # a copy, since an expansion keeps its statistics

    def error(self, result):
        return np.abs(20 * result - 1).max()
