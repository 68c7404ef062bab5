"""The estimator."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

import orthosift as osf
from orthosift.plugin import Floats, as_basis

from ._extrapolation import continuation, nearest_inside

_MOST_MEASURED = 100  # features: each takes some hundredths of a second to get polynomials of its own
_NARROW = 1e-8  # of its size: a feature that varies less has too few digits for a histogram


class SeriesRegressor(MultiOutputMixin, RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Regression by an orthonormal series, with `orthosift.fit`.

    Outside the inputs' ranges, predictions go on in a straight line.

    Parameters
    ----------
    inputs
        The features' distributions, as for `orthosift.fit`. A dict may describe only some features, by name. The
        others, and by default all, follow their values in the training rows, as with `orthosift.Measured`.
    learners, sparsity, space, correlation, output_range, keep_strays
        As for `orthosift.fit`.
    random_state
        Decides which rows are held out. The default makes the fit repeatable.

    Attributes
    ----------
    expansion_ : Expansion
        The result, with its Sobol indices, its error estimate and its `save`.
    n_features_in_ : int
    feature_names_in_ : ndarray
        Only if the features have names. They are then the expansion's.

    Examples
    --------
    >>> x = np.random.default_rng(0).uniform(-1, 1, (60, 2))
    >>> model = SeriesRegressor(learners=["series"]).fit(x, 1 + x[:, 0] * x[:, 1])
    >>> model.predict([[0.5, 0.5], [1.5, 0.5]]).round(6)
    array([1.25, 1.75])
    """

    def __init__(
        self,
        inputs: Any = None,
        *,
        learners: Any = None,
        sparsity: int | None = None,
        space: osf.SearchSpace | None = None,
        correlation: Any = None,
        output_range: tuple[float | None, float | None] | None = None,
        keep_strays: bool = False,
        random_state: Any = 0,
    ) -> None:
        self.inputs = inputs
        self.learners = learners
        self.sparsity = sparsity
        self.space = space
        self.correlation = correlation
        self.output_range = output_range
        self.keep_strays = keep_strays
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Fit the series to the rows `X`, (n, d), and their values `y`, (n,) or (n, m)."""
        output_names = _names_of_outputs(y)
        x, y = validate_data(self, X, y, dtype=np.float64, multi_output=True, y_numeric=True, ensure_min_samples=2)
        seed = self.random_state
        self.expansion_ = osf.fit(
            x,
            np.asarray(y.toarray() if hasattr(y, "toarray") else y, np.float64),
            self._basis(x),
            learners=self.learners,
            sparsity=self.sparsity,
            space=self.space,
            correlation=self.correlation,
            output_range=self.output_range,
            keep_strays=self.keep_strays,
            output_names=output_names,
            rng=seed.randint(2**31 - 1) if isinstance(seed, np.random.RandomState) else seed,
        )
        return self

    def predict(self, X: Any, return_std: bool = False) -> Any:
        """Return the values at the rows `X`, and with `return_std` also their standard deviations, noise included.

        A standard deviation is the expansion's `prediction_std`. Outside the ranges it grows with what the straight
        line adds.
        """
        check_is_fitted(self)
        expansion, x = self.expansion_, validate_data(self, X, dtype=np.float64, reset=False)
        inside = nearest_inside(expansion.basis, x)
        values = expansion(inside)
        step = continuation(expansion, x, inside).reshape(np.shape(values))
        values = values + step
        if expansion.output_range is not None:
            values = np.clip(values, *expansion.output_range)
        if not return_std:
            return values
        return values, np.hypot(expansion.prediction_std(inside), step)

    def _basis(self, x: Floats) -> osf.Basis:
        named = hasattr(self, "feature_names_in_")
        names = list(self.feature_names_in_) if named else [f"x{j}" for j in range(x.shape[1])]
        inputs = {name: _described(column, len(names)) for name, column in zip(names, x.T, strict=True)}
        if self.inputs is None:
            return as_basis(inputs)
        if isinstance(self.inputs, Mapping) and set(self.inputs) <= set(names):
            return as_basis(inputs | dict(self.inputs))
        given = as_basis(self.inputs)
        if named and set(given.names) == set(names):
            return given.select([given.position(name) for name in names])
        by_name = given.names != tuple(f"x{j}" for j in range(given.dimension))
        if given.dimension != len(names) or (named and by_name):
            raise osf.ArgumentError(
                f"inputs describes {', '.join(given.names)}, but the features are {', '.join(names)}. "
                "Give a list with an entry for each feature, or a dict with the features' names."
            )
        return osf.Basis(given.factors, names) if named else given


def _described(column: Floats, features: int) -> Any:
    low, high = float(column.min()), float(column.max())
    if low == high:
        return low
    is_narrow = high - low < _NARROW * max(abs(low), abs(high))
    return (low, high) if is_narrow or features > _MOST_MEASURED else osf.Measured(column)


def _names_of_outputs(y: Any) -> list[str] | None:
    names: list[Any] = list(y.columns) if hasattr(y, "columns") else [getattr(y, "name", None)]
    return names if all(isinstance(name, str) for name in names) and len(set(names)) == len(names) else None
