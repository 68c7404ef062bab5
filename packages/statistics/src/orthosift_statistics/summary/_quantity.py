"""The figures of one quantity. Only the outputs of one curve are ever pooled."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import TypeAlias

import numpy as np

from orthosift import ArgumentError, Expansion
from orthosift.plugin import Floats, Ints, Values, norms, pool

from .._tightening import Tightening, tightening
from ._estimates import CONFIDENCE, Estimates, moments, shares
from ._rows import error_in_words
from ._sampling import chance, random_values
from ._verdict import Verdict, verdict

Limits: TypeAlias = float | Mapping[str, float] | None


@dataclass(frozen=True, eq=False)
class Summary:
    """What a report says about one number or one curve. Each figure is worked out when it is first read.

    Attributes
    ----------
    e
        The quantity alone.
    name
    level
        That of the intervals.
    limits
        Pairs of "above" or "below", and a value.
    """

    e: Expansion
    name: str
    level: float = CONFIDENCE
    limits: tuple[tuple[str, float], ...] = ()

    @property
    def unit(self) -> str:
        return self.e.quantities[0].unit or ""

    @property
    def is_curve(self) -> bool:
        return self.e.coefficients.ndim == 2

    @property
    def has_shares(self) -> bool:
        """Whether it has a variance to share among the inputs."""
        return "variance" not in self.e.refusals and bool(np.any(self.e.std))

    @cached_property
    def peak(self) -> Expansion:
        """The number itself, or the curve where it varies most."""
        return self.e.output(int(np.argmax(self.e.lenient().std))) if self.is_curve else self.e

    @property
    def place(self) -> str:
        """Where the `peak` lies on its curve, such as "x = 2 m". Empty if there is none."""
        if self.peak.output_coordinate is None:
            return ""
        axis, (at,) = self.peak.output_coordinate
        return f"{axis} = {at:.6g} {self.e.units.get(axis, '')}".rstrip()

    @cached_property
    def spread(self) -> float:
        """A scale for the digits of the `peak`'s values."""
        return float(np.max(self.e.lenient().std))

    @cached_property
    def values(self) -> Values:
        """Random values of the `peak`."""
        return random_values(self.peak)

    @cached_property
    def mean(self) -> Estimates:
        return moments(self.peak, "mean", self.level)

    @cached_property
    def std(self) -> Estimates:
        return moments(self.peak, "std", self.level)

    @property
    def error(self) -> str:
        """The estimated error of the `peak`, over its standard deviation."""
        return error_in_words(None if self.peak.error_estimate is None else float(self.peak.error_estimate))

    @cached_property
    def shares(self) -> dict[str, Estimates]:
        """The inputs' indices by their headings, with Shapley's if the inputs depend on each other."""
        found = {f"Sobol {kind}": shares(self.e, f"pooled.sobol_{kind}", self.level) for kind in ("first", "total")}
        if self.is_dependent:
            statistic = (lambda draw: pool(draw.shapley, draw.std)) if self.is_curve else "shapley"
            found["Shapley"] = shares(self.e, statistic, self.level)
        return found

    @property
    def is_dependent(self) -> bool:
        return self.e.correlation is not None or self.e.success_only

    @cached_property
    def importance(self) -> Floats:
        """Each input's total share or, if they depend on each other, Shapley's."""
        if not self.has_shares:
            return np.zeros(len(self.e.names))
        return pool(np.atleast_2d(self.e.shapley if self.is_dependent else self.e.sobol_total), np.ravel(self.e.std))

    @property
    def ranking(self) -> Ints:
        """The inputs from the most important down. Ties keep the user's order."""
        return np.argsort(-self.importance.round(12), kind="stable")

    @cached_property
    def tightening(self) -> Tightening | None:
        """The standard deviation if an input scattered less; of a curve, its RMS over all places."""
        if not self.has_shares or not self.e.real:
            return None
        table = tightening(self.e)
        if not self.is_curve:
            return table
        std, fixed, halved = (
            norms(np.reshape(each, (len(table.fixed), -1))) / len(table.fixed) ** 0.5
            for each in (table.std, table.fixed, table.halved)
        )
        return replace(table, std=std.item(), fixed=fixed, halved=np.where(np.isnan(table.halved[0]), np.nan, halved))

    def tightened(self, j: int) -> list[str]:
        """Return the standard deviation and its change if input `j` were fixed, and if its spread were halved."""
        if (table := self.tightening) is None:
            return []
        stds = table.fixed[j], table.halved[j]
        changes = [np.round(100 * (std / table.std - 1)) for std in stds]
        return [
            "" if np.isnan(std) else f"{std:.3g} ({change:+.0f}%)" if change else "the same"
            for std, change in zip(stds, changes, strict=True)
        ]

    @cached_property
    def chances(self) -> list[tuple[str, float, Estimates]]:
        """Each of the `limits`, with the probability of passing it."""
        return [(side, at, chance(self.e.lenient(), at, side == "above", self.level)) for side, at in self.limits]

    @cached_property
    def verdict(self) -> Verdict:
        return verdict(self.e)


def summaries(
    e: Expansion,
    outputs: Iterable[str | int],
    *,
    above: Limits = None,
    below: Limits = None,
    level: float = CONFIDENCE,
) -> list[Summary]:
    """Return the summaries of some quantities or single outputs, and of any other that has a limit.

    `above` and `below` give limits by the quantities' names. A bare number is for the only one.

    Examples
    --------
    >>> import orthosift as osf
    >>> e = osf.Expansion(osf.basis("legendre", names=["load"]), [[0], [1]], [5.0, 3**-0.5], units={"y": "m"})
    >>> [(each.name, each.unit, each.mean.number()) for each in summaries(e, ["y"])]
    [('y', 'm', '5')]
    """
    chosen = {_name(e, output): output for output in outputs}
    limits: dict[str, list[tuple[str, float]]] = {}
    for side, given in (("above", above), ("below", below)):
        if given is not None and not isinstance(given, Mapping):
            if len(chosen) != 1:
                known = ", ".join(each.name for each in e.quantities[:12])
                raise ArgumentError(f"Say which quantity the limit {given!r:.40} is for: one of {known}.")
            given = {next(iter(chosen.values())): given}  # type: ignore[dict-item]
        for output, limit in (given or {}).items():
            if not isinstance(limit, Real) or not math.isfinite(limit):
                raise ArgumentError(f"The limit of {output!r} must be a finite number, not {limit!r:.40}.")
            chosen.setdefault(name := _name(e, output), output)
            limits.setdefault(name, []).append((side, float(limit)))
    return [Summary(e.output(output), name, level, tuple(limits.get(name, ()))) for name, output in chosen.items()]


def _name(e: Expansion, output: str | int) -> str:
    e.output(output)  # which refuses an unknown one
    if isinstance(output, str):
        return output
    count = int(np.prod(e.coefficients.shape[1:]))
    return (e.output_names or (["y"] if count == 1 else [f"y{j}" for j in range(count)]))[output]
