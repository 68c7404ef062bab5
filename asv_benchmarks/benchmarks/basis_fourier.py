from orthosift_benchmarks import BasisWorkload


class Fourier(BasisWorkload):
    basis, method = "fourier", "multilattice"
    inputs, terms, degree, iterations = 5, 40, 64, 2
