"""Which runs each size of the experiments makes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Literal, NamedTuple

PaperProblem = Literal["periodic-10d", "chebyshev-9d"]

# The paper's names for a function with a method.
VARIANTS: dict[str, tuple[PaperProblem, str]] = {
    "MC": ("periodic-10d", "montecarlo"),
    "R1L": ("periodic-10d", "lattice"),
    "MR1L": ("periodic-10d", "multilattice"),
    "cMC": ("chebyshev-9d", "montecarlo"),
    "cMR1L": ("chebyshev-9d", "multilattice"),
}
STRATEGIES = ("one-by-one", "dyadic", "data-driven-one-by-one", "data-driven-dyadic")


class Setting(NamedTuple):
    """All that a run depends on, but its seed. `extension` is the paper's N."""

    variant: str
    extension: int
    sparsity: int
    strategy: str = STRATEGIES[0]


@dataclass(frozen=True)
class Grid:
    """Every combination of some extensions and sparsities."""

    extensions: Sequence[int]
    sparsities: Sequence[int]


@dataclass(frozen=True)
class Plan:
    """One size of the experiments. The grids are by variant.

    A point of a curve, and a row of the strategies' table, is the median of `repeats` runs. For some variants,
    `fewer` maps a sparsity to the smaller number that holds from there on. The methods are compared at the extension
    `shared`, which all curves have.
    """

    curves: Mapping[str, Grid]
    boxes: Mapping[str, Grid]
    strategies: Mapping[str, Grid]
    shared: int
    repeats: int
    box_repeats: int
    fewer: Mapping[str, Mapping[int, int]] = field(default_factory=dict)

    def counts(self) -> dict[Setting, int]:
        """Return how many runs each setting needs. Figures that share a setting share its runs."""
        medians = [*settings(self.curves), *settings(self.strategies, STRATEGIES)]
        return {each: self._repeats(each) for each in medians} | dict.fromkeys(settings(self.boxes), self.box_repeats)

    def _repeats(self, setting: Setting) -> int:
        steps = self.fewer.get(setting.variant, {})
        return min([self.repeats, *(count for sparsity, count in steps.items() if setting.sparsity >= sparsity)])


def settings(grids: Mapping[str, Grid], strategies: Sequence[str] = STRATEGIES[:1]) -> Iterator[Setting]:
    """Yield the settings of some grids."""
    for variant, grid in grids.items():
        yield from (Setting(variant, *rest) for rest in product(grid.extensions, grid.sparsities, strategies))


def _powers(low: int, high: int, step: int = 1) -> list[int]:
    return [2**exponent for exponent in range(low, high + 1, step)]


PLANS = {
    # Seconds: only to see that everything runs.
    "tiny": Plan(
        curves=dict.fromkeys(VARIANTS, Grid((3, 4), (4, 16))),
        boxes=dict.fromkeys(VARIANTS, Grid((3,), (4, 8))),
        strategies=dict.fromkeys(("MR1L", "cMR1L"), Grid((4,), (16,))),
        shared=4,
        repeats=1,
        box_repeats=2,
    ),
    "quick": Plan(
        curves={
            "MC": Grid((2, 4, 6), _powers(2, 5)),
            "R1L": Grid((4, 6, 8), _powers(2, 10, 2)),
            "MR1L": Grid((4, 6, 8, 10), _powers(2, 12, 2)),
            "cMC": Grid((2, 4, 6), _powers(2, 6)),
            "cMR1L": Grid((4, 6, 8, 10), _powers(2, 10, 2)),
        },
        boxes={
            "MC": Grid((6,), (4, 8)),
            "R1L": Grid((8,), (16, 64)),
            "MR1L": Grid((8,), (16, 64)),
            "cMC": Grid((6,), (8, 16)),
            "cMR1L": Grid((8,), (16, 64)),
        },
        strategies=dict.fromkeys(("MR1L", "cMR1L"), Grid((8,), (1024,))),
        shared=6,
        repeats=3,
        box_repeats=100,
    ),
    # The paper's repeats but for the slowest runs, and its largest N and sparsity. R1L's samples grow almost as s^2.
    "full": Plan(
        curves={
            "MC": Grid((5, 6, 7, 8), _powers(2, 8)),
            "R1L": Grid((6, 8, 10, 13), _powers(2, 12)),
            "MR1L": Grid((6, 8, 10, 13), _powers(2, 17)),
            "cMC": Grid((5, 6, 7, 8), _powers(2, 8)),
            "cMR1L": Grid((6, 8, 10, 13), _powers(2, 14)),
        },
        boxes={
            "MC": Grid((7,), _powers(3, 5)),
            "R1L": Grid((8,), _powers(4, 8, 2)),
            "MR1L": Grid((8,), _powers(4, 10, 2)),
            "cMC": Grid((7,), _powers(3, 6)),
            "cMR1L": Grid((8,), _powers(4, 10, 2)),
        },
        strategies=dict.fromkeys(("R1L", "MR1L", "cMR1L"), Grid((8,), (1024,))),
        shared=8,
        repeats=10,
        box_repeats=100,
        fewer={
            "MC": {2**7: 3},
            "R1L": {2**9: 3, 2**11: 1},
            "MR1L": {2**13: 3, 2**15: 1},
            "cMC": {2**7: 3},
            "cMR1L": {2**12: 3, 2**14: 1},
        },
    ),
}
