from orthosift_benchmarks import LearnerWorkload


class HundredRows(LearnerWorkload):
    learner = "kernel"


class Kinks(LearnerWorkload):
    """Thirteen inputs, and a largest value that changes its place."""

    learner, problem, rows = "kernel", "pipe-network", 150
