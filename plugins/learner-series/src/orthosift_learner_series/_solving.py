"""Solving: the posterior of the coefficients, given a prior variance for each term and a variance of the noise.

The rows are scaled so that the constant has norm 1. In those units the noise is the variance with which the
coefficient of a column of norm 1 could be measured if all the others were known.

Few unknowns are factorised. Many go to LSQR: as they are if the points are spread, which makes the columns nearly
orthogonal, and otherwise with the factor of some of the rows as a preconditioner (Rokhlin and Tygert, 2008).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orthosift.plugin import Floats, Ints, Values, restarted_least_squares
from orthosift_terms import Columns

from ._problem import Points

_EASY_WORK = 1e8  # multiplications up to which a factorisation is quicker than a few passes
_EASY_FREEDOM = 0.6  # of the points: with this much left over, random columns have a condition number under 5
_DENSE_WORK = 6e10  # multiplications up to which it is worth its cost where passes would be many
_DENSE_ENTRIES = 2**25  # of a stored matrix: 256 MiB
_CONDITION = 1e10  # of the normal equations, from which QR takes over, at several times the cost
_LEAST_FREEDOM = 1e-3  # keeps the error finite when the fit interpolates
_LEAST_GAIN = 1e-9  # under this, the data's share in a coefficient is lost in rounding
_PASSES = 30  # of the iterative solver. The next round starts from its result, so it need not converge
_MISSED = 4.0  # times its mean square in a sketch: a term that has more in the whole table has been missed
_TOLERANCE = 0.02  # of the residual: what the iterative solver may leave unexplained


@dataclass(frozen=True)
class Posterior:
    """The solution of one ridge regression.

    Attributes
    ----------
    coefficients, residual
        Shapes (m, terms) and (m, points).
    gain
        The share of each coefficient that the data decide rather than the prior.
    uncertainty
        The variance with which the data alone measure each coefficient, the others being uncertain.
    freedom
        The points less the unknowns that the data decide.
    factorised
        The columns, at all or some of the points, whose dense matrix the next solution can build on.
    root
        R such that R^T R is the inverse of the normal equations, if those were factorised.
    """

    columns: Columns
    coefficients: Values
    residual: Floats
    gain: Floats
    uncertainty: Floats
    freedom: float
    factorised: Columns | None = None
    root: Floats | None = None

    def left_out(self) -> Floats:
        """Return each point's residual in a regression without it; without a `root`, as if all had equal leverage."""
        if self.root is None:
            return np.asarray(self.residual * self.residual.shape[1] / self.freedom)
        leverage = ((self.root @ self.columns.dense()[0]) ** 2).sum(axis=0)
        return np.asarray(self.residual / np.maximum(1 - leverage, _LEAST_GAIN))


@dataclass(frozen=True)
class Ridge:
    """Terms, their mean squares at the points and their prior variances, and the variance of the noise."""

    terms: Ints
    norms: Floats
    prior: Floats
    noise: float


def solve(
    points: Points, data: Floats, ridge: Ridge, start: Values | None = None, earlier: Columns | None = None
) -> Posterior:
    """Minimise |columns c - data|^2 / noise + sum |c|^2 / prior for each row of `data`.

    An iteration begins at `start`. `earlier` is what an earlier posterior at the same points has `factorised`.
    """
    if points.is_sketched:
        return _precondition(
            points.columns(ridge.terms), points.sketch.columns(ridge.terms, earlier), data, ridge, start
        )
    columns = points.columns(ridge.terms, earlier)
    unknowns = columns.unknowns.sum()
    work = unknowns**2 * (len(points) / 3 + unknowns)
    if points.partials is not None or (work <= _EASY_WORK and unknowns * len(points) <= _DENSE_ENTRIES):
        return _factorise(columns, data, ridge)
    typical = _typical_uncertainty(columns.spread(ridge.prior * ridge.norms), ridge.noise, len(points))
    # Passes converge quickly only where the columns are nearly orthogonal: few for the points, and none with peaks.
    is_easy = ridge.noise / typical > _EASY_FREEDOM and columns.is_even and points.are_spread
    if not is_easy and work <= _DENSE_WORK and unknowns * len(points) <= _DENSE_ENTRIES:
        return _factorise(columns, data, ridge)
    return _iterate(columns, data, ridge, typical, start)


def _factorise(columns: Columns, data: Floats, ridge: Ridge) -> Posterior:
    (matrix, gram), diagonal = columns.dense(), columns.spread(ridge.noise / ridge.prior)
    solution, root = _by_cholesky(matrix, gram, diagonal, data) or _by_qr(matrix, diagonal, data)
    gain, uncertainty, freedom = _decided(columns, root, ridge, data.shape[1])
    residual = data - solution @ matrix
    return Posterior(columns, columns.pack(solution), residual, gain, uncertainty, freedom, columns, root)


def _decided(columns: Columns, root: Floats, ridge: Ridge, points: int) -> tuple[Floats, Floats, float]:
    """Return the gain, uncertainty and freedom of a posterior with this `root`."""
    variance = np.einsum("ij,ij->j", root, root)
    gain = np.maximum(1 - columns.spread(ridge.noise / ridge.prior) * variance, _LEAST_GAIN)
    return columns.mean(gain), columns.mean(ridge.noise * variance / gain), max(points - gain.sum(), _LEAST_FREEDOM)


def _by_cholesky(matrix: Floats, gram: Floats, ridge: Floats, data: Floats) -> tuple[Floats, Floats] | None:
    """Return the solution and a root of the inverse, or None if the normal equations would lose too many digits."""
    from scipy.linalg import lapack

    ridged = gram.copy().T  # in LAPACK's order
    ridged[np.diag_indices_from(gram)] += ridge
    root, failed = lapack.dpotrf(ridged, lower=1, overwrite_a=1)
    if failed:
        return None
    inverse, _ = lapack.dtrtri(root, lower=1, overwrite_c=1)
    if (np.einsum("ij,ij->j", inverse, inverse) * gram.diagonal()).max() > _CONDITION:
        return None
    solution = data @ matrix.T @ inverse.T @ inverse
    for _ in range(2):  # refinement wins back the digits that are lost
        solution += ((data - solution @ matrix) @ matrix.T - solution * ridge) @ inverse.T @ inverse
    return solution, inverse


def _by_qr(matrix: Floats, ridge: Floats, data: Floats) -> tuple[Floats, Floats]:
    from scipy.linalg import lapack, solve_triangular

    count = len(ridge)
    top = np.diag(np.append(np.sqrt(ridge), np.zeros(len(data))))
    triangle = lapack.dtpqrt(0, min(32, len(top)), top, np.vstack([matrix, data]).T, overwrite_a=1, overwrite_b=1)[0]
    inverse, _ = lapack.dtrtri(triangle[:count, :count])
    solution = solve_triangular(triangle[:count, :count], triangle[:count, count:], check_finite=False)
    return solution.T, inverse.T


@dataclass(frozen=True)
class _Ridged:
    """The columns above a diagonal of ridges, in unknowns that `root`, a diagonal or a matrix, makes orthonormal."""

    columns: Columns
    root: Floats
    ridge: Floats

    def coefficients(self, unknowns: Floats) -> Floats:
        return unknowns * self.root if self.root.ndim == 1 else unknowns @ self.root

    def apply(self, unknowns: Floats) -> Floats:
        scaled = self.coefficients(unknowns)
        return np.concatenate([self.columns.apply(self.columns.pack(scaled)), scaled * self.ridge], axis=1)

    def adjoint(self, data: Floats) -> Floats:
        values, ridges = data[:, : -len(self.ridge)], data[:, -len(self.ridge) :]
        sums = self.columns.unpack(self.columns.adjoint(values)) + ridges * self.ridge
        return sums * self.root if self.root.ndim == 1 else sums @ self.root.T

    def solve(self, data: Floats, start: Values | None) -> tuple[Values, Floats]:
        """Return the coefficients and the residual."""
        first = np.zeros((len(data), len(self.ridge))) if start is None else self.columns.unpack(start)
        left = np.concatenate(
            [data if start is None else data - self.columns.apply(start), -first * self.ridge], axis=1
        )
        unknowns, left = restarted_least_squares(self, left, iterations=_PASSES, tolerance=_TOLERANCE)
        return self.columns.pack(first + self.coefficients(unknowns)), left[:, : data.shape[1]]


def _iterate(columns: Columns, data: Floats, ridge: Ridge, typical: float, start: Values | None) -> Posterior:
    diagonal = columns.spread(ridge.noise / ridge.prior)
    operator = _Ridged(columns, 1 / np.sqrt(columns.spread(ridge.norms) + diagonal), np.sqrt(diagonal))
    uncertainty, freedom = typical / ridge.norms, data.shape[1] * ridge.noise / typical
    gain = np.maximum(ridge.prior / (ridge.prior + uncertainty), _LEAST_GAIN)
    return Posterior(columns, *operator.solve(data, start), gain, uncertainty, freedom)


def _precondition(columns: Columns, sketch: Columns, data: Floats, ridge: Ridge, start: Values | None) -> Posterior:
    (matrix, gram), diagonal = sketch.dense(), columns.spread(ridge.noise / ridge.prior)
    # A term that lives on rows outside the sketch has a norm all the same.
    missed = np.maximum(columns.spread(ridge.norms - _MISSED * sketch.mean(gram.diagonal())), 0)
    nothing = np.empty((0, matrix.shape[1]))
    root = (_by_cholesky(matrix, gram, diagonal + missed, nothing) or _by_qr(matrix, diagonal + missed, nothing))[1]
    coefficients, residual = _Ridged(columns, root, np.sqrt(diagonal)).solve(data, start)
    return Posterior(columns, coefficients, residual, *_decided(columns, root, ridge, data.shape[1]), sketch)


def _typical_uncertainty(prior: Floats, noise: float, points: int) -> float:
    """Solve uncertainty = noise / (1 - sum(gain) / points), which holds for columns that are like random ones."""
    low, high = noise, noise + prior.sum() / points
    for _ in range(24):
        uncertainty = np.sqrt(low * high)
        if noise / uncertainty + (prior / (prior + uncertainty)).sum() / points > 1:
            low = uncertainty
        else:
            high = uncertainty
    return float(high)
