from orthosift_benchmarks import MethodWorkload


class Periodic(MethodWorkload):
    method, extension, sparsity = "lattice", 6, 100
