from orthosift_benchmarks import MethodWorkload


class Periodic(MethodWorkload):
    method, extension, sparsity = "multilattice", 8, 200


class Chebyshev(MethodWorkload):
    problem = "chebyshev-9d"
    method, extension, sparsity = "multilattice", 8, 100
