"""The answer of `calibrate`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from orthosift import ArgumentError
from orthosift.plugin import Floats, Seed, generator, positive_number, whole_number
from orthosift_study import Result

_TIED = 0.9  # correlation from which two inputs are said to be determined only together
_NAMED_PAIRS = 3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Calibration(Result):
    """The result of `calibrate`, for d inputs and m outputs. It also has `samples`, `failed`, `findings` and `save`.

    Attributes
    ----------
    names, output_names : tuple of str
    labels : tuple
        Each input's labels, or None. In every array, a label is its position among them.
    draws, prior : ndarray
        Draws of the inputs from the posterior and from the prior, each in shape (n, d).
    best, best_outputs : ndarray
        The run that came nearest to the measurements, in shapes (d,) and (m,).
    observed : ndarray
        Shape (experiments, m), with NaN where nothing was measured.
    noise : ndarray
        Shape (m,): the standard deviation of one measurement that the posterior rests on.
    predictions : ndarray
        Shape (p, m): the outputs at the first p draws, with the surrogate's error but without noise.
    undetermined : tuple of str
        The inputs whose posterior is about their prior.
    missed : tuple of str
        If the best run does not explain the data, the outputs that it misses, the worst first.
    surrogate_error : float
        Within the posterior, over the noise. Above 1, more runs would narrow the posterior.
    curves : tuple
        For each curve among the outputs: its name, its outputs' positions, and its coordinate's name and values.
    """

    names: tuple[str, ...]
    labels: tuple[tuple[str, ...] | None, ...]
    draws: Floats
    prior: Floats
    best: Floats
    best_outputs: Floats
    output_names: tuple[str, ...]
    observed: Floats
    noise: Floats
    predictions: Floats
    undetermined: tuple[str, ...]
    missed: tuple[str, ...]
    surrogate_error: float
    curves: tuple[tuple[str, tuple[int, ...], str, tuple[float, ...]], ...]

    @property
    def mean(self) -> Floats:
        """Of each input, in shape (d,)."""
        return np.asarray(self.draws.mean(axis=0))

    @property
    def std(self) -> Floats:
        """The standard deviation of each input, in shape (d,)."""
        return np.asarray((self.draws - self.draws[0]).std(axis=0))

    @property
    def correlation(self) -> Floats:
        """Of the inputs, in shape (d, d). One that does not vary is correlated with no other."""
        scores = (self.draws - self.mean) / np.where(self.std > 0, self.std, np.inf)
        return np.where(np.eye(len(self.names)), 1.0, scores.T @ scores / len(scores))

    def rvs(self, size: int = 1, rng: Seed = None) -> Floats:
        """Return `size` of the `draws`, in shape (size, d). None is taken again before all have been."""
        order = generator(rng).permutation(len(self.draws))
        return self.draws[np.resize(order, whole_number("size", size))]

    def interval(self, confidence_level: float = 0.95) -> tuple[Floats, Floats]:
        """Return the ends of each input's central credible interval, each in shape (d,)."""
        low, high = np.quantile(self.draws, _tails(confidence_level), axis=0, method="nearest")
        return low, high

    def band(self, confidence_level: float = 0.95) -> tuple[Floats, Floats]:
        """Return the same for f's outputs, measured or not, each in shape (m,). The noise is not included."""
        low, high = np.quantile(self.predictions, _tails(confidence_level), axis=0)
        return low, high

    def to_dict(self, chains: int | None = None) -> dict[str, Any]:
        """Return each input's draws by its name, for pandas. With `chains`, in that many rows, for ArviZ."""
        columns = {
            name: column if labels is None or chains else np.array(labels)[column.astype(int)]
            for name, labels, column in zip(self.names, self.labels, self.draws.T.copy(), strict=True)
        }
        if chains is None:
            return columns
        length = len(self.draws) // whole_number("chains", chains)
        return {name: column[: chains * length].reshape(chains, length) for name, column in columns.items()}

    def summary(self) -> dict[str, Any]:
        return {name: self._estimate(j) for j, name in enumerate(self.names)}

    def sentences(self) -> list[str]:
        if self.missed:
            said = [f"The best run does not explain the data. It misses {_listed(self.missed)}."]
        else:
            said = ["The best run explains every measurement within its noise."]
        if self.undetermined:
            said.append(f"The posterior of {_listed(self.undetermined)} is about as wide as the prior.")
        correlation = np.triu(self.correlation, 1)
        pairs = sorted(np.argwhere(np.abs(correlation) > _TIED).tolist(), key=lambda pair: -abs(correlation[*pair]))
        return said + [
            f"{self.names[i]} and {self.names[j]} are known far better together than apart: their correlation is "
            f"{correlation[i, j]:.3f}."
            for i, j in pairs[:_NAMED_PAIRS]
        ]

    def table(self) -> dict[str, list[Any]]:
        low, high = self.interval()
        rows = [
            [self._likeliest(j), "", "", "", labels[int(self.best[j])]]
            if labels
            else [float(each[j]) for each in (self.mean, self.std, low, high, self.best)]
            for j, labels in enumerate(self.labels)
        ]
        columns = zip(["mean", "std", "2.5%", "97.5%", "best run"], map(list, zip(*rows, strict=True)), strict=True)
        names = [f"{name} [{self.units[name]}]" if name in self.units else name for name in self.names]
        return {"input": names, **dict(columns)}

    def figures(self) -> dict[str, Any]:
        return {"The posterior of the inputs": self.plot_corner(), "The fit to the data": self.plot_fit()}

    def plot_corner(self) -> Any:
        """Return a Matplotlib figure of each input's posterior, and of each pair's."""
        from ._figures import corner

        return corner(self)

    def plot_fit(self) -> Any:
        """Return a Matplotlib figure of the measurements beside the outputs' bands, and of the residuals."""
        from ._figures import fit

        return fit(self)

    def __repr__(self) -> str:
        parts = [", ".join(f"{name} {estimate}" for name, estimate in self.summary().items())]
        if self.undetermined:
            parts.append(f"undetermined: {_listed(self.undetermined)}")
        if self.missed:
            parts.append(f"misses {_listed(self.missed)}")
        return f"<Calibration: {'; '.join([*parts, self.cost()])}>"

    def _estimate(self, j: int) -> str:
        """Return an input's mean and standard deviation, with the digits that matter."""
        mean, std = self.mean[j], self.std[j]
        if self.labels[j]:
            return self._likeliest(j)
        digits = 2 + max(0, int(np.floor(np.log10(max(abs(mean), std))) - np.floor(np.log10(std)))) if std else 6
        return f"{mean:.{digits}g} +- {std:.2g}"

    def _likeliest(self, j: int) -> str:
        counts = np.bincount(self.draws[:, j].astype(int))
        return f"{(self.labels[j] or ())[counts.argmax()]} ({counts.max() / counts.sum():.0%})"


def _tails(confidence_level: float) -> list[float]:
    if positive_number("confidence_level", confidence_level) >= 1:
        raise ArgumentError(f"confidence_level must be below 1, such as 0.95, not {confidence_level!r}.")
    return [(1 - confidence_level) / 2, (1 + confidence_level) / 2]


def _listed(names: tuple[str, ...], most: int = 6) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
