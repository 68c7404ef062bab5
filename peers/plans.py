"""What each size of the comparison measures."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from .libraries import NAMES, OURS

PROCESS = "scikit-learn"
# Its gradient holds several arrays of inputs x samples x samples numbers, so its time and memory soon grow too large.
PROCESS_BUDGETS = (30, 100, 500)
TOO_SLOW = {(PROCESS, "hundred-inputs", 500)}


class Suite(NamedTuple):
    """Problems that the same libraries get, with the same budgets."""

    problems: tuple[str, ...]
    budgets: tuple[int, ...]
    libraries: tuple[str, ...]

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
                if (name != PROCESS or budget in PROCESS_BUDGETS) and (name, problem, budget) not in TOO_SLOW:
                    yield problem, budget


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

PLANS = {
    # Seconds: only to see that everything runs.
    "tiny": Plan(
        {
            "simulators": Suite(("ladder-filter",), (30,), QUICK),
            "UQTestFuns": Suite(("Flood",), (30,), QUICK),
            "classic": Suite(("ishigami", "periodic-10d"), (30, 60), NAMES),
        },
        polynomials=((3, 4),),
    ),
    "standard": Plan(
        {
            "simulators": Suite(SIMULATORS, (100, 500), QUICK),
            "UQTestFuns": Suite(UQTESTFUNS, (100, 500), QUICK),
            "classic": Suite(CLASSIC, (100, 200, 500, 1000), NAMES),  # at 3,000, LARS takes five minutes a problem
        },
        polynomials=((3, 7), (10, 4), (10, 6), (30, 3)),
    ),
}
