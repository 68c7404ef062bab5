from orthosift_benchmarks import LearnerWorkload


class HundredRows(LearnerWorkload):
    learner = "series"


class ManyRows(LearnerWorkload):
    """A smooth function, on which the error shows the choice of terms."""

    learner, problem, rows = "series", "borehole", 300
