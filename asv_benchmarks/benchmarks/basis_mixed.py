import orthosift as osf
from orthosift_benchmarks import BasisWorkload


class Mixed(BasisWorkload):
    basis, degree, iterations = "mixed", 8, 2

    def make_basis(self):
        inputs = {"angle": ("fourier", 0, 360), "depth": ("chebyshev", 2, 3), "length": (1120, 1680), "gravity": 9.81}
        return osf.basis("mixed", inputs=inputs)
