from orthosift_benchmarks import BasisWorkload


class Wavelet(BasisWorkload):
    basis, degree, iterations = "wavelet", 11, 5
