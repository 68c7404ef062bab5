from orthosift_benchmarks import MethodWorkload


class Periodic(MethodWorkload):
    method, problem, extension, sparsity = "multilattice", "periodic-10d", 8, 400


class Chebyshev(MethodWorkload):
    method, extension, sparsity = "multilattice", 8, 100
