"""The protocol behind the methods of an `Expansion` that take sampling."""

from __future__ import annotations

from typing import Any, Protocol

from .._arrays import Flags, Floats, Seed, Values


class Statistics(Protocol):
    """The statistics of m outputs of d inputs. Moments have shape (m,), and indices (m, d)."""

    @property
    def mean(self) -> Values: ...
    @property
    def std(self) -> Floats: ...
    @property
    def sobol_first(self) -> Floats: ...
    @property
    def sobol_total(self) -> Floats: ...
    @property
    def shapley(self) -> Floats: ...

    def group(self, members: Flags, kind: str) -> Floats:
        """Return the share of each output's variance that belongs to the inputs `members`, (d,)."""

    def interactions(self) -> tuple[Flags, Floats]:
        """Return each set of inputs that some terms depend on, (g, d), and its share, (g, m)."""


class Sampled(Protocol):
    """Serves one expansion. A method with the name of one of `Expansion` checks and returns what that one does."""

    @property
    def statistics(self) -> Statistics:
        """Those that the coefficients do not give by themselves."""

    @property
    def refusals(self) -> dict[str, str]:
        """Why the "mean" or the "variance" cannot be given, for each that cannot."""

    @property
    def failure_probability(self) -> float:
        """That of the region where the expansion's `feasible` is not positive."""

    @property
    def noise_share(self) -> Floats:
        """Shape (m,)."""

    def prediction(self, points: Floats, confidence_level: float) -> Floats:
        """Return both ends of the prediction intervals at checked points, in shape (2, n, m)."""

    def prediction_std(self, points: Floats) -> Floats:
        """Return the standard deviations at checked points, in shape (n, m)."""

    def html(self) -> str:
        """Return the expansion's display in a notebook."""

    def given(self, changes: Any) -> Any: ...
    def rvs(self, size: int, rng: Seed) -> Values: ...
    def quantile(self, q: Any, size: int | None, rng: Seed, tail: str) -> Any: ...
    def exceedance(self, level: Any, size: int | None, rng: Seed, tail: str) -> Any: ...
    def confidence_interval(self, statistic: Any, confidence_level: float) -> tuple[Any, Any]: ...
    def sensitivity_table(self, confidence_level: float | None) -> Any: ...
