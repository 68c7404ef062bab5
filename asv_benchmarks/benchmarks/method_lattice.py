from orthosift_benchmarks import MethodWorkload


class Periodic(MethodWorkload):
    method, problem, extension, sparsity = "lattice", "periodic-10d", 6, 300
