"""What each size of the comparison measures."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from .libraries import NAMES, OURS

PROCESS = "scikit-learn"
# Its gradient holds several arrays of inputs x samples x samples numbers, so its time and memory soon grow too large.
PROCESS_MOST = 500
TOO_SLOW = {(PROCESS, "hundred-inputs", 200), (PROCESS, "hundred-inputs", 500)}


class Suite(NamedTuple):
    """Problems that the same libraries get, with the same budgets and seeds."""

    problems: tuple[str, ...]
    budgets: tuple[int, ...]
    libraries: tuple[str, ...]
    seeds: int = 1

    def cases(self) -> list[tuple[str, int]]:
        return list(product(self.problems, self.budgets))


class Plan(NamedTuple):
    """The suites by name, and the (inputs, total degree) of each polynomial whose evaluation is timed."""

    suites: dict[str, Suite]
    polynomials: tuple[tuple[int, int], ...]

    def cases(self, name: str) -> Iterator[tuple[str, int]]:
        """Yield the problems and budgets that a library gets."""
        for suite in self.suites.values():
            for problem, budget in suite.cases() if name in suite.libraries else ():
                if (name != PROCESS or budget <= PROCESS_MOST) and (name, problem, budget) not in TOO_SLOW:
                    yield problem, budget

    def seeds(self, problem: str) -> range:
        """Return the seeds that every library gets for a problem."""
        return range(next(suite.seeds for suite in self.suites.values() if problem in suite.problems))


CLASSIC = (
    *("ishigami", "borehole", "wing-weight"),  # smooth, and customary
    *("hundred-inputs", "periodic-10d", "chebyshev-9d"),  # many inputs, and the paper's
    *("genz-oscillatory", "sobol-g", "genz-continuous"),  # the peers' ground: a low rank, and kinks
)
SIMULATORS = ("suspension", "fermenter", "glucose-misfit", "ladder-filter", "quantum-well", "pipe-network")
ROUGH, RANDOM = ("snap-through", "weir", "end-stop", "crack-growth"), ("decay-counts", "weakest-link")
# Every function that the package tags for metamodelling and that has a fixed number of inputs, five or more. Left out
# are Borehole and WingWeight, which stand above, Friedman6D, which Friedman10D repeats, two linear functions, and
# SolarCell, which takes 9 ms a point.
UQTESTFUNS = (
    *("Alemazkoor20D", "DampedOscillator", "Dette8D", "Flood", "Friedman10D", "LinkletterSine", "OTLCircuit"),
    *("Piston", "RobotArm", "Sulfur", "UndampedOscillator", "Welch20D"),
)
QUICK = (OURS, PROCESS, "teneva")
FOR_SIMULATORS = (*QUICK, "SMT", "OpenTURNS")
FOR_CLASSIC = tuple(name for name in NAMES if name != "SMT")

PLANS = {
    # Seconds: only to see that everything runs.
    "tiny": Plan(
        {
            "simulators": Suite(("ladder-filter",), (30,), FOR_SIMULATORS),
            "random": Suite(("decay-counts",), (30,), FOR_SIMULATORS, seeds=3),
            "UQTestFuns": Suite(("Flood",), (30,), QUICK),
            "classic": Suite(("ishigami", "periodic-10d"), (30, 60), FOR_CLASSIC),
        },
        polynomials=((3, 4),),
    ),
    "standard": Plan(
        {
            "simulators": Suite(SIMULATORS, (100, 500), FOR_SIMULATORS, seeds=3),
            "rough": Suite(ROUGH, (200,), FOR_SIMULATORS, seeds=3),
            "random": Suite(RANDOM, (200,), FOR_SIMULATORS, seeds=3),
            "UQTestFuns": Suite(UQTESTFUNS, (100, 500), QUICK),
            "classic": Suite(CLASSIC, (100, 200, 500, 1000), FOR_CLASSIC),  # at 3,000, LARS takes 5 minutes a problem
        },
        polynomials=((3, 7), (10, 4), (10, 6), (30, 3)),
    ),
}
