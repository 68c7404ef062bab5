"""Which tolerance to tighten: the scatter of the outputs if one input scattered less."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Factor, Floats, Series, norms

from ._function import function_of, series_of, used_by
from ._given import random_points
from ._rebasing import along

_POINTS = 2**14  # all cases share them, so a ratio of two standard deviations is good to about 1%
_SPARE_DEGREE = 64  # a squeezed function is no longer one of its family, so the quadrature needs more nodes


@dataclass(frozen=True, eq=False)
class Tightening:
    """The outputs' standard deviations if one input at a time scattered less.

    Attributes
    ----------
    names
        Of the d inputs.
    nominal
        Shape (d,): each input's median, or the position of its likeliest label.
    std
        As the inputs are: a number, or shape (m,).
    fixed, halved
        Shape (d,) or (m, d): with an input fixed at its nominal value, or with every distance from that halved.
        An input with labels or separate values cannot be halved, and has NaN there.
    """

    names: tuple[str, ...]
    nominal: Floats
    std: float | Floats
    fixed: Floats
    halved: Floats


def tightening(e: Expansion) -> Tightening:
    """Return each output's standard deviation if each input were fixed, or its spread halved.

    The other inputs keep their distributions, and all keep their correlation. It is exact for a series of independent
    inputs, and good to about 1% otherwise.

    Examples
    --------
    >>> import orthosift as osf
    >>> e = osf.Expansion(osf.basis("legendre", 2), [[1, 0], [0, 1]], [3.0, 4.0])
    >>> table = tightening(e)
    >>> table.std, table.fixed.round(2).tolist(), table.halved.round(2).tolist()
    (5.0, [4.0, 3.0], [4.27, 3.61])
    """
    std, factors, series = e.std, e.basis.factors, series_of(e)
    nominal, used = np.array([_nominal(factor) for factor in factors]), used_by(e)
    is_sampled = e.correlation is not None or bool(e.pieces) or e.success_only
    if is_sampled:
        function, x = function_of(e, series), random_points(e, _POINTS)
        used = function.used

    def spread(j: int, share: float) -> Floats:
        if not is_sampled:
            return _squeezed_spread(series, j, nominal[j], share)
        squeezed = x.copy()
        squeezed[:, j] = nominal[j] + share * (x[:, j] - nominal[j])
        values = function.values(squeezed if function.allowed is None else squeezed[function.allowed(squeezed)])
        if not len(values):
            return np.full(series.outputs, np.nan)
        return np.asarray(norms(values - values.mean(axis=0)) / len(values) ** 0.5)

    whole = spread(0, 1) if is_sampled else norms(series.columns[~series.constant])
    scale = np.divide(std, whole, out=np.zeros_like(whole), where=whole > 0)
    fixed, halved = (
        np.column_stack([scale * (spread(j, share) if used[j] else whole) for j in range(len(factors))])
        for share in (0, 0.5)
    )
    halved[:, [factor.discrete for factor in factors]] = np.nan
    shape = (*np.shape(std), len(factors))
    return Tightening(e.names, nominal, std, fixed.reshape(shape), halved.reshape(shape))


def _nominal(factor: Factor) -> float:
    if factor.labels is None:
        return float(factor.from_uniform(np.array([0.5]))[0])
    positions, probabilities = factor.quadrature(len(factor.labels))
    return float(positions[probabilities.argmax()])


def _squeezed_spread(series: Series, j: int, centre: float, share: float) -> Floats:
    """Return the standard deviations, (m,), if the input `j` keeps a `share` of its distance from `centre`."""
    factor, old = series.basis.factors[j], np.unique(series.indices[:, j])
    x, weights = factor.quadrature(int(np.abs(old).max(initial=0)) + _SPARE_DEGREE)
    values = factor.values(old, centre + share * (x - centre))
    means = weights @ values
    # The triangular factor holds the centred functions in some orthonormal ones.
    matrix = np.vstack([means, np.linalg.qr(np.sqrt(weights)[:, None] * (values - means), mode="r")])
    matrix[1:, old == 0] = 0
    indices, columns = along(series, j, old, np.arange(len(matrix)), matrix)
    return norms(columns[indices.any(axis=1)])
