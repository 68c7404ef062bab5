from orthosift_benchmarks import MethodWorkload


class Periodic(MethodWorkload):
    method = "sparse"


class Chebyshev(Periodic):
    """A few terms capture most of this function, so a worse choice of terms shows in the error."""

    problem, extension, sparsity = "chebyshev-9d", 4, 20
