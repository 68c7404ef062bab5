from orthosift_benchmarks import BasisWorkload


class Chebyshev(BasisWorkload):
    basis, method = "chebyshev", "multilattice"
    inputs, terms, degree, iterations = 5, 40, 64, 2
