"""The expansion: the result of every run."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import one_of, whole_number
from .._arrays import Floats, Ints, Seed, Values
from .._basis.correlation import correlation_matrix
from .._basis.factor import Factor
from .._basis.index_sets import largest_terms
from .._basis.points import as_points, outside
from .._basis.product import Basis
from .._errors import ArgumentError, ExtrapolationWarning, OrthosiftError, warn
from .._plugins import registry
from .._plugins.protocols import Evaluator
from .._plugins.sampled import Sampled, Statistics
from . import files, outputs
from . import pieces as piecewise
from .draws import Draws, attach, of_outputs, with_dropped
from .pieces import Pieces, Piecewise
from .quantities import Quantity, find, quantities_of
from .record import CrossValidation, Finding, StepRecord, Strays
from .series import Series
from .statistics import ExactStatistics, Pooled, norms, pool, relative_sizes
from .terms import checked_terms

_COMPARED = 2**13  # points at which truncated pieces are compared with the whole ones


@dataclass(frozen=True, eq=False, repr=False)
class Expansion:
    """A series in an orthonormal product basis. Call it like the function that it stands for.

    It cannot be changed; `dataclasses.replace` makes a changed copy.

    Attributes
    ----------
    basis : Basis
    indices : ndarray
        Integers of shape (s, d).
    coefficients : ndarray
        Shape (s,), or (s, m) for m outputs.
    real : bool
        Whether its values are real. If not given: whether the basis and the coefficients are.
    samples : int
        Points at which f was evaluated.
    error_estimate : float, ndarray or None
        The RMS error divided by f's standard deviation; of shape (m,) for m outputs; None if it is not known.
    steps : tuple of StepRecord
        The steps of `detect`.
    convergence : tuple of (int, float)
        The samples and the error estimate, of the worst output, after each batch of `approximate`.
    failed : ndarray
        The points, (n, d), that were dropped because f failed there.
    output_names : tuple of str or None
        One for each output, where they are known.
    output_coordinate : (str, ndarray) or None
        A name, such as "time", and its value at each output. It makes all outputs one curve.
    units : dict
        The unit of each input, quantity or coordinate that has one, by its name.
    coordinates : dict
        The coordinates that were given for curves, by the curve's name. Read them from `quantities`.
    output_range : (float or None, float or None) or None
        What f can return. Values, quantiles and intervals are clipped to it; gradients, moments and indices are not.
    correlation : ndarray or None
        That of the inputs' normal scores, of shape (d, d). Statistics follow the joint distribution.
    learners : tuple of (str, float)
        The learners in its blend and their weights, largest first.
    coarse_gain : float or None
        The estimated error without the coarse model, over that with it. None if there was no such model.
    findings : tuple of Finding
        The warnings that the run gave.
    strays : Strays or None
        The rows that were set aside.
    cross_validation : CrossValidation or None
        Values beside their predictions out of fold.
    draws : Draws or None
        What the intervals come from. A copy with other coefficients has none.
    pieces : tuple of Pieces
        What stands for the outputs that no single series follows. `indices` and `coefficients` are then the best
        single series, and all else comes from the pieces. A copy with other coefficients has none.
    feasible : Expansion or None
        Positive where f gives values, and not where it fails. Its indices name the inputs behind the failures.
    success_only : bool
        Whether the statistics leave out the region where f fails. See `given_success`.
    strict : bool
        Whether the statistics in `refusals` raise an error. If not, they are those of inputs cut off at their reach.

    Examples
    --------
    >>> import orthosift as osf
    >>> e = osf.Expansion(osf.basis("legendre", 2), [[0, 0], [1, 0], [1, 2]], [5.0, 3.0, 4.0])
    >>> e.mean, e.variance
    (5.0, 25.0)
    >>> e.sobol_total
    array([1.  , 0.64])
    """

    basis: Basis
    indices: Ints
    coefficients: Values
    _: KW_ONLY
    real: bool = None  # type: ignore[assignment]
    samples: int = 0
    error_estimate: float | Floats | None = None
    steps: tuple[StepRecord, ...] = ()
    convergence: tuple[tuple[int, float], ...] = ()
    failed: Floats = field(default_factory=lambda: np.empty(0))
    output_names: tuple[str, ...] | None = None
    output_coordinate: tuple[str, Floats] | None = None
    units: dict[str, str] = field(default_factory=dict)
    coordinates: dict[str, tuple[str, Floats]] = field(default_factory=dict)
    output_range: tuple[float | None, float | None] | None = None
    correlation: Floats | None = None
    learners: tuple[tuple[str, float], ...] = ()
    coarse_gain: float | None = None
    findings: tuple[Finding, ...] = ()
    strays: Strays | None = None
    cross_validation: CrossValidation | None = None
    draws: Draws | None = None
    pieces: tuple[Pieces, ...] = ()
    feasible: Expansion | None = None
    success_only: bool = False
    strict: bool = True

    def __post_init__(self) -> None:
        indices, coefficients, real = checked_terms(self.basis, self.indices, self.coefficients, self.real)
        self.__dict__.update(indices=indices, coefficients=coefficients, real=real)
        d, m = self.basis.dimension, self._series.outputs
        self.__dict__.update(
            failed=np.array(self.failed, float).reshape(-1, d),
            output_names=outputs.checked_names(self.output_names, m),
            output_coordinate=outputs.checked_coordinate(self.output_coordinate, m),
            units={str(name): str(unit) for name, unit in self.units.items()},
            coordinates={name: outputs.checked_coordinate(each, None) for name, each in self.coordinates.items()},
            output_range=outputs.checked_range(self.output_range),
            correlation=correlation_matrix(self.correlation, self.basis),
            learners=tuple((str(name), float(weight)) for name, weight in self.learners),
            findings=tuple(self.findings),
            draws=None if self.draws is None else attach(self.draws, self._series),
            pieces=piecewise.attach(self.pieces, self._series),
            success_only=bool(self.success_only) and self.feasible is not None,
        )
        if self.feasible is not None:
            piecewise.check_nested(self.feasible, "feasible", d, 1)
        if self.output_range is not None and not real:
            raise ArgumentError("Complex values have no order, and so no output_range.")
        if self.error_estimate is not None:
            self.__dict__["error_estimate"] = self._per_output(np.array(self.error_estimate, float).ravel())
        # A copy with other inputs or outputs leaves the rows of the original behind.
        if self.strays is not None and (self.strays.x.shape[1], self.strays.y.shape[1]) != (d, m):
            self.__dict__["strays"] = None
        if self.cross_validation is not None and self.cross_validation.actual.shape[1] != m:
            self.__dict__["cross_validation"] = None

    def __call__(self, x: ArrayLike) -> Any:
        """Return the values at the points `x`, (n, d), in shape (n,) or (n, m).

        One bare point of shape (d,) gives a value without the first axis. `x` may also be a dict, data frame or
        pandas Series with an entry for each input's name. A label is given as itself or as its position. A point
        outside a non-periodic input's range gets a warning.
        """
        points, bare = self._points(x)
        return self._shaped(self._values(points), bare)

    def gradient(self, x: ArrayLike) -> Any:
        """Return the gradients at the points `x`, (n, d), in shape (n, d) or (n, m, d)."""
        points, bare = self._points(x)
        return self._shaped(self._evaluator.gradient(points), bare)

    @property
    def names(self) -> tuple[str, ...]:
        """The inputs' names."""
        return self.basis.names

    @cached_property
    def quantities(self) -> tuple[Quantity, ...]:
        """The numbers and curves that the outputs make up. Each output belongs to one."""
        m, along = self._series.outputs, self.output_coordinate
        return quantities_of(self.output_names, m, along=along, units=self.units, coordinates=self.coordinates)

    @property
    def groups(self) -> dict[str, tuple[str, ...]]:
        """Named groups of inputs, such as those of a SALib problem. `sobol` takes their names."""
        return dict(self.basis.groups)

    @property
    def refusals(self) -> dict[str, str]:
        """Why a heavy tail leaves the "mean" or the "variance" unknown, if it does. All shares need the variance."""
        return dict(self._sampled.refusals) if self._is_heavy else {}

    @property
    def failure_probability(self) -> float:
        """The probability of inputs at which f fails. Without `feasible`, it is the share of the samples that did."""
        if self.feasible is None:
            return len(self.failed) / max(self.samples, len(self.failed), 1)
        return self._sampled.failure_probability

    def given(self, changes: Mapping[Any, Any]) -> Expansion:
        """Return the expansion of the same function under other inputs, with the fit's uncertainty and no new runs.

        `changes` maps an input's name or position to a value, a range, a distribution, or one or more labels, as in
        ``{"load": 200, "length": (298, 302)}``. A change that reaches beyond the study is refused. So is that of a
        correlated input, unless it is fixed together with all its partners.
        """
        changed: Expansion = self._sampled.given(changes)
        return changed

    def given_success(self) -> Expansion:
        """Return the expansion whose statistics and intervals are those of the inputs at which f does not fail."""
        if self.feasible is None and len(self.failed):
            raise ArgumentError("This expansion does not know where f fails. Get one that does from approximate.")
        return replace(self, success_only=True)

    def lenient(self) -> Expansion:
        """Return the expansion with ``strict=False``, for code that needs some scale even where none exists."""
        return replace(self, strict=False) if self.strict and self.refusals else self

    @property
    def mean(self) -> Any:
        """The mean under the inputs' distributions: a number, or shape (m,)."""
        return self._per_output(self._statistics.mean)

    @property
    def std(self) -> Any:
        """The standard deviation: a number, or shape (m,)."""
        return self._per_output(self._statistics.std)

    @property
    def variance(self) -> Any:
        """The variance: a number, or shape (m,)."""
        return self.std * self.std

    @property
    def noise_share(self) -> Any:
        """The share of a run's variance that is scatter at fixed inputs: a number, or shape (m,).

        `variance` and the indices are those of the mean response, without it. Quantiles and `rvs` include it.
        """
        return self._per_output(self._sampled.noise_share)

    @property
    def sobol_first(self) -> Floats:
        """Each input's share of the variance on its own: shape (d,) or (m, d), zeros for a constant output."""
        return self._per_input(self._statistics.sobol_first)

    @property
    def sobol_total(self) -> Floats:
        """Each input's share of the variance, with all its interactions: shape (d,) or (m, d)."""
        return self._per_input(self._statistics.sobol_total)

    @property
    def shapley(self) -> Floats:
        """Each input's Shapley share of the variance: shape (d,) or (m, d). They sum to 1, or to 0 for a constant."""
        return self._per_input(self._statistics.shapley)

    @property
    def pooled(self) -> Pooled:
        """`sobol_first` and `sobol_total` of a curve as a whole, each output weighted by its variance: shape (d,).

        Variances in different units cannot be compared, so take one of several `quantities` with `output` first.
        """
        statistics = self._statistics
        return Pooled(pool(statistics.sobol_first, statistics.std), pool(statistics.sobol_total, statistics.std))

    def sobol(self, group: str | int | Iterable[str | int], kind: str = "exact") -> Any:
        """Return a group's share of the variance: a number, or shape (m,).

        Parameters
        ----------
        group
            Inputs by name or position, or the name of one of `groups`.
        kind
            "exact" for the terms that depend on exactly these inputs, "first" for all that depend on no other, or
            "total" for all that depend on any of them. Correlated inputs have no exact shares.
        """
        kind = one_of("kind", kind, ("exact", "first", "total"))
        if (
            kind == "exact"
            and isinstance(group, str)
            and group in self.names
            and self.groups.get(group, (group,)) != (group,)
        ):
            raise ArgumentError(
                f"{group!r} names both an input and a group. Give kind='first' or 'total' for the group's share, "
                f"or [{group!r}] for the input's."
            )
        return self._per_output(self._statistics.group(self.basis.members(group), kind))

    def interactions(self, min_order: int = 2) -> list[tuple[tuple[str, ...], Any]]:
        """Return the groups of at least `min_order` inputs that share terms, each with its `sobol`, largest first.

        With several outputs, the groups are ranked by their mean share.
        """
        groups, totals = self._statistics.interactions()
        wanted = (groups.sum(axis=1) >= whole_number("min_order", min_order)) & totals.any(axis=1)
        return [
            (tuple(self.names[j] for j in np.flatnonzero(groups[i])), self._per_output(totals[i]))
            for i in np.argsort(-totals.mean(axis=1), kind="stable")
            if wanted[i]
        ]

    def rvs(self, size: int = 100_000, *, rng: Seed = 0) -> Values:
        """Return the values at `size` points drawn from the inputs' distributions, in shape (size,) or (size, m)."""
        return self._sampled.rvs(size, rng)

    def quantile(self, q: ArrayLike, *, size: int | None = None, rng: Seed = 0, tail: str = "lower") -> Any:
        """Return the values with the probability `q` below them, or above them if `tail` is "upper".

        Several outputs add a last axis. A far tail is searched, unless a `size` asks for that many plain random values.
        """
        return self._sampled.quantile(q, size, rng, tail)

    def exceedance(self, level: ArrayLike, *, size: int | None = None, rng: Seed = 0, tail: str = "upper") -> Any:
        """Return the probability of a value above `level`, or below it if `tail` is "lower".

        `level` broadcasts against the outputs' axis. The sampling error is a few percent even of a tiny probability,
        beside the expansion's own error in the tail. With a `size`, it is the share of that many plain random values.
        """
        return self._sampled.exceedance(level, size, rng, tail)

    def prediction_interval(self, x: ArrayLike, confidence_level: float = 0.95) -> tuple[Any, Any]:
        """Return the ends of intervals for what f would return at `x`, noise included, shaped as ``e(x)``."""
        points, bare = self._points(x)
        low, high = self._clipped(self._sampled.prediction(points, confidence_level))
        return self._shaped(low, bare), self._shaped(high, bare)

    def prediction_std(self, x: ArrayLike) -> Any:
        """Return the standard deviations of what f would return at `x`, noise included, shaped as ``e(x)``."""
        points, bare = self._points(x)
        return self._shaped(self._sampled.prediction_std(points), bare)

    def confidence_interval(
        self, statistic: str | Callable[[Expansion], ArrayLike], confidence_level: float = 0.95
    ) -> tuple[Any, Any]:
        """Return the ends of an interval for a statistic of f, each in the statistic's shape.

        Parameters
        ----------
        statistic
            "mean", "std", "variance", "sobol_first", "sobol_total", "shapley", "pooled.sobol_first" or
            "pooled.sobol_total". Or a function from an expansion to real numbers, such as
            ``lambda e: e.quantile(0.99)``, which is called once for each draw.
        confidence_level
        """
        return self._sampled.confidence_interval(statistic, confidence_level)

    def sensitivity_table(self, confidence_level: float | None = 0.95) -> Any:
        """Return the first-order, total and Shapley shares as a `SensitivityTable`, for records, a data frame or CSV.

        It has intervals if the expansion has draws, unless `confidence_level` is None.
        """
        return self._sampled.sensitivity_table(confidence_level)

    def truncate(self, terms: int) -> Expansion:
        """Return the expansion of at most `terms` of the largest terms, with an error estimate that counts the rest.

        A conjugate pair stays or goes whole, and each output is measured by its own standard deviation. Each part
        and gate of any `pieces` keeps as many terms.
        """
        series, partners = self._series, self.basis.partners(self.indices) if self.real else None
        kept = largest_terms(relative_sizes(series.columns, series.constant), whole_number("terms", terms), partners)
        lost = Series(self.basis, np.delete(self.indices, kept, 0), np.delete(series.columns, kept, 0), self.real)
        short = replace(
            self,
            indices=self.indices[kept],
            coefficients=self.coefficients[kept],
            draws=self.draws and with_dropped(self.draws, lost.indices, lost.columns),
            pieces=tuple(each.mapped(lambda nested: nested.truncate(terms)) for each in self.pieces),
        )
        if self.error_estimate is None:
            return short
        if self.pieces:
            u = np.random.default_rng(0).random((_COMPARED, self.basis.dimension))
            x = (registry.copula(self.basis, self.correlation) or self.basis).from_uniform(u)
            values = self._values(x)
            spread, size = norms(values - values.mean(axis=0)), norms(values - short._values(x))
        else:
            rest = replace(self, indices=lost.indices, coefficients=lost.columns, error_estimate=None, strict=False)
            spread, size = np.ravel(self.lenient().std), np.hypot(np.abs(rest.mean), rest.std)
        share = np.divide(size, spread, out=np.zeros_like(size), where=spread > 0)
        return replace(short, error_estimate=np.hypot(self.error_estimate, share))

    def output(self, output: str | int | Quantity) -> Expansion:
        """Return one of the `quantities`, or one output by its name or position, as an expansion.

        A number has values of shape (n,). A curve stays one, with its coordinate as the `output_coordinate`.
        """
        chosen = output.outputs if isinstance(output, Quantity) else find(output, self.quantities, self.output_names)
        return self._outputs(list(chosen), is_flat=len(chosen) == 1)

    def _outputs(self, chosen: list[int], is_flat: bool) -> Expansion:
        """Return some outputs of one quantity."""
        columns, checks = self._series.columns[:, chosen], self.cross_validation
        kept = np.asarray(columns.any(axis=1))
        if self.real:
            kept |= kept[self.basis.partners(self.indices)]
        whole = next(each for each in self.quantities if chosen[0] in each.outputs)
        names = self.output_names and tuple(self.output_names[j] for j in chosen)
        along = self.output_coordinate and (self.output_coordinate[0], self.output_coordinate[1][chosen])
        if whole.coordinate is not None and tuple(chosen) == whole.outputs:
            along = whole.coordinate
        units = {name: self.units.get(name) for name in (*self.names, *(along[:1] if along else ()))}
        own = quantities_of(names, len(chosen), along=along)[0].name
        return replace(
            self,
            indices=self.indices[kept],
            coefficients=columns[kept, 0] if is_flat else columns[kept],
            error_estimate=None if self.error_estimate is None else np.ravel(self.error_estimate)[chosen],
            output_names=names,
            output_coordinate=along,
            units={name: unit for name, unit in (units | {own: whole.unit}).items() if unit},
            coordinates={},
            strays=None if self.strays is None else replace(self.strays, y=self.strays.y[:, chosen]),
            cross_validation=checks
            and replace(checks, actual=checks.actual[:, chosen], predicted=checks.predicted[:, chosen]),
            draws=self.draws and of_outputs(self.draws, chosen),
            pieces=piecewise.of_outputs(self.pieces, chosen),
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one ``.npz`` file, without pickle, that `orthosift.load` reads. An old file is replaced atomically."""
        files.write(self, path)

    def __repr__(self) -> str:
        inputs = _count(len(self.names), "input" if self.correlation is None else "correlated input")
        words = [f"{_count(len(self.indices), 'term')} in {inputs}"]
        if self.coefficients.ndim == 2:
            words.append(_count(self._series.outputs, "output"))
            if 1 < len(self.quantities) < self._series.outputs:
                words[-1] += f" in {len(self.quantities)} quantities"
        elif not self._is_sampled:
            for name, moment in (("mean", "mean"), ("std", "variance")):
                refused = moment in self.refusals
                words.append(f"no {name} (heavy tail)" if refused else f"{name} {getattr(self, name):.6g}")
        for each in self.pieces:
            words.append("through a link" if each.gate is None else "in pieces")
        if self.success_only:
            words.append("given success")
        words.append(f"{self.samples:,} samples" + (f" ({len(self.failed):,} failed)" if len(self.failed) else ""))
        if self.error_estimate is not None:
            words.append(f"error about {np.max(self.error_estimate):.1e}")
        if self.learners:
            words.append("from " + " + ".join(f"{name} {weight:.0%}" for name, weight in self.learners))
        return f"<Expansion: {', '.join(dict.fromkeys(words))}>"

    def _repr_html_(self) -> str | None:
        return self._sampled.html() if registry.hooks().orthosift_statistics.get_hookimpls() else None

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.indices.flags.writeable = self.coefficients.flags.writeable = False

    @cached_property
    def _series(self) -> Series:
        columns = self.coefficients if self.coefficients.ndim == 2 else self.coefficients[:, None]
        return Series(self.basis, self.indices, columns, self.real)

    @cached_property
    def _statistics(self) -> Statistics:
        return self._sampled.statistics if self._is_sampled or self._is_heavy else ExactStatistics(self._series)

    @property
    def _evaluator(self) -> Evaluator:
        return Piecewise(self._series, self.pieces) if self.pieces else self._series.evaluator

    @property
    def _is_sampled(self) -> bool:
        return self.correlation is not None or bool(self.pieces) or self.success_only

    @cached_property
    def _is_heavy(self) -> bool:
        return any(factor.heavy_tails is not None for factor in self.basis.factors)

    @cached_property
    def _sampled(self) -> Sampled:
        found: Sampled | None = registry.hooks().orthosift_statistics(expansion=self, series=self._series)
        if found is None:
            raise OrthosiftError(
                "Quantiles, probabilities, intervals, tables and the statistics of correlated inputs come with "
                f"orthosift-statistics. Install that.{registry.failures()}"
            )
        return found

    def _values(self, points: Floats) -> Values:
        return self._clipped(self._evaluator.values(points))

    def _clipped(self, values: Values) -> Values:
        return values if self.output_range is None else np.clip(values, *outputs.limits(self.output_range))

    def _points(self, x: ArrayLike) -> tuple[Floats, bool]:
        points, bare = as_points(x, self.basis)
        if beyond := outside(points, self.basis):
            warn(f"{beyond} The expansion extrapolates there, and may be far off.", ExtrapolationWarning)
        return points, bare

    def _shaped(self, result: Values, bare: bool) -> Any:
        result = result if self.coefficients.ndim == 2 else result[:, 0]
        return result[0] if bare else result

    def _per_output(self, numbers: Values) -> Any:
        return numbers.reshape(self._series.outputs).copy() if self.coefficients.ndim == 2 else numbers.item()

    def _per_input(self, table: Floats) -> Floats:
        return np.array(table if self.coefficients.ndim == 2 else table[0])


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def load(path: str | os.PathLike[str], *, families: Iterable[type[Factor]] = ()) -> Expansion:
    """Read an expansion that `Expansion.save` wrote. No code in the file is ever run.

    Parameters
    ----------
    path
    families
        Factor classes that the file uses and that no installed plugin offers.

    Raises
    ------
    FileError
        If the file is missing or damaged, has a newer format, or needs a plugin that is not installed.
    """
    loaded: Expansion = files.read(path, families, Expansion)
    return loaded
