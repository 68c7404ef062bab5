from orthosift_benchmarks import MethodWorkload


class Chebyshev(MethodWorkload):
    method = "sparse"


class Periodic(Chebyshev):
    problem, extension, sparsity = "periodic-10d", 6, 200
