"""How hard a search tries. It is counted in unknowns and rounds, never in seconds, so that a seed fixes the result."""

from __future__ import annotations

from dataclasses import dataclass, replace

_MOST_UNKNOWNS = 8000
_MOST_ENTRIES = 6e8  # of the matrix, which one pass of the kernels visits in a fraction of a second
_MOST_FACTORISED = 2000  # unknowns at points that are not spread, where each round needs a factorisation
_MOST_WITH_PARTIALS = 500  # unknowns that gradients earn: their matrix is dense, and long
_SETTLED = 2000  # points from which the held-out ones are too small a share to change the choice of terms
_SPARE = 3  # unknowns for each term of a sparsity: the others take up what would otherwise disturb those that are kept


@dataclass(frozen=True)
class SearchLimits:
    """A search's most unknowns, its rounds unless the error falls quickly, and the idle rounds that end it."""

    unknowns: int
    rounds: int
    patience: int

    @classmethod
    def of_search(cls, points: int, sparsity: int | None, thorough: bool) -> SearchLimits:
        """A search that is not `thorough` only prepares that on a larger pool."""
        if thorough:
            return cls(_capped(min(3 * points + 30, 800 + points // 2), points, sparsity), 20, 2)
        return cls(_capped(min(points + 30, 300 + points // 3), points, sparsity), 3, 1)

    def with_partials(self, observed: SearchLimits) -> SearchLimits:
        """Return these limits for the values, with more unknowns for all that is `observed`."""
        return replace(self, unknowns=max(self.unknowns, min(observed.unknowns, _MOST_WITH_PARTIALS)))

    def factorised(self) -> SearchLimits:
        """Return the limits for a search that cannot do without a factorisation."""
        return replace(self, unknowns=min(self.unknowns, _MOST_FACTORISED))

    @classmethod
    def of_finish(cls, points: int, sparsity: int | None) -> SearchLimits:
        """The smaller the pool, the larger the share of the held-out points, and the more they can change."""
        return cls(cls.of_search(points, sparsity, True).unknowns, min(20, _SETTLED // points), 2)


def _capped(unknowns: int, points: int, sparsity: int | None) -> int:
    most = max(1000, min(_MOST_UNKNOWNS, int(_MOST_ENTRIES / points)))
    return min(unknowns, most if sparsity is None else _SPARE * sparsity + 300)
