from orthosift_benchmarks import BasisWorkload


class Legendre(BasisWorkload):
    basis, degree, iterations = "legendre", 64, 2
