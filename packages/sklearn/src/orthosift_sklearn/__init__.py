"""orthosift's `fit` as a scikit-learn estimator."""

from ._regressor import SeriesRegressor

__all__ = ["SeriesRegressor"]
