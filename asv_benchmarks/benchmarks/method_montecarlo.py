from orthosift_benchmarks import MethodWorkload


class Chebyshev(MethodWorkload):
    method = "montecarlo"


class Periodic(Chebyshev):
    problem, extension, sparsity = "periodic-10d", 5, 100
