"""Draws of a series' coefficients. The rows' places give their shape, and the errors out of fold their size.

The shape is the posterior of a linear model with the series' largest terms and their neighbours, each with a prior
variance of about its own square. Its leave-one-out variance at the rows is then scaled to the squared error there. So
the draws agree where the rows are, part where they are not, and leave open what the rows cannot tell apart.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Draws, Floats, Ints, Rows, Task, Values, locate
from orthosift_terms import Columns, Domain, Large, margin

_COUNT = 100  # draws: an interval's ends are then good to a tenth of its half-width
_OWN_TERMS, _NEW_TERMS = 600, 400  # of the series, and of their neighbours, that the draws hold
_ROWS = 2000  # that stand for all
SEPARATE = 4  # up to here each output has its own model. More share one, in the components of their errors
_COMPONENTS = 12
_WHITE = 0.3  # of the squared error, at the least, lies beyond all these terms
_EVEN = 0.6  # of the squared error, at the least, counts everywhere: the draws know only roughly where the rest is
_WIDEST_PRIOR = 1e8  # over the squared error: a wider one changes nothing at the rows, and costs digits
_UNEVEN = 0.95  # quantile at which the rows' variances are capped, so that one lone row does not set the scale
_DOUBT = 0.3  # standard deviation of the logarithm of the true error over its estimate


@dataclass(frozen=True)
class _Model:
    """Deviations of shape (draws, terms) for an error of 1, and the RMS that lies beyond their terms."""

    deviations: Values
    white: float


def draws(
    series: Expansion, runs: Rows, residual: Floats, errors: Floats, noise: Floats, of_mean: Floats, task: Task
) -> Draws:
    """Return the draws of a real `series`, whose RMS `errors` at new rows include the `noise`.

    `residual` has the errors at some rows, in shape (rows, m). The mean's standard error is at least `of_mean` times
    the `errors`.
    """
    domain, rng = Domain(task.basis, task.space), task.rng()
    errors = np.maximum(errors, 1e-16 * runs.spread)
    units = np.where(errors > 0, errors, np.inf)
    energies, noise_shares = np.abs(series.coefficients / units) ** 2, np.minimum(noise / units, 1) ** 2
    terms, energies = _terms(domain, series.indices, energies)
    columns = Columns(domain, terms, runs[:_ROWS].x, np.sqrt(runs[:_ROWS].shares))
    if task.outputs <= SEPARATE:
        loadings = np.diag(errors)
        models = [_model(columns, *each, len(runs), _COUNT, rng) for each in zip(energies.T, noise_shares, strict=True)]
        deviations, white = (
            np.array([model.deviations for model in models]),
            np.array([model.white for model in models]),
        )
    else:
        loadings = _directions(residual / units) * errors
        model = _model(columns, energies.mean(axis=1), noise_shares.mean(), len(runs), _COUNT * len(loadings), rng)
        deviations, white = model.deviations.reshape(len(loadings), _COUNT, -1), np.full(task.outputs, model.white)
    wanted = of_mean if task.outputs <= SEPARATE else np.full(len(loadings), np.sqrt(np.mean(of_mean**2)))
    deviations[:, :, 0] *= np.maximum(wanted / np.maximum(deviations[:, :, 0].real.std(axis=1), 1e-100), 1)[:, None]
    sizes = np.exp(_DOUBT * rng.standard_normal(_COUNT // 2) - _DOUBT**2).repeat(2)
    indices, unfolded = domain.unfold(terms, (deviations * sizes[:, None]).reshape(-1, len(terms)))
    noise = np.minimum(noise, white * errors)
    unresolved = errors * np.sqrt(np.maximum(white**2 - (noise / units) ** 2, 0))
    return Draws(
        indices, unfolded.reshape(len(indices), len(loadings), _COUNT).transpose(2, 0, 1), loadings, unresolved, noise
    )


def _terms(domain: Domain, indices: Ints, energies: Floats) -> tuple[Ints, Floats]:
    """Return the constant, the largest terms and their neighbours, and their energies in shape (terms, m)."""
    overall = energies.mean(axis=1)
    largest = indices[np.argsort(-overall, kind="stable")[: 2 * _OWN_TERMS]]
    own = np.concatenate([domain.origin(), domain.new_terms(largest, domain.origin())[:_OWN_TERMS]])
    energy = np.append(overall, 0)[locate(own, indices)]
    near = margin(domain, own, energy, Large(own, energy), _NEW_TERMS)
    near = near[np.argsort(np.abs(near).sum(axis=1), kind="stable")[: _NEW_TERMS + domain.basis.dimension]]
    terms = np.concatenate([own, near])
    found = locate(terms, indices)
    return terms, np.where(found[:, None] >= 0, energies[found], 0)


def _model(
    columns: Columns, energy: Floats, noise_share: float, rows: int, count: int, rng: np.random.Generator
) -> _Model:
    from scipy.linalg import cholesky, solve_triangular

    white = max(_WHITE, noise_share)
    prior = np.minimum(energy + (1 - white) * _unseen_shares(columns.terms, energy), _WIDEST_PRIOR)
    prior[0] = _WIDEST_PRIOR
    (matrix, gram), roots = columns.dense(), np.sqrt(columns.spread(prior))
    precision = gram * np.outer(roots, roots) * (rows / white)
    precision[np.diag_indices_from(gram)] += 1 + 1e-13 * precision.diagonal()
    root = cholesky(precision, lower=True, check_finite=False)
    tested = matrix[:, :400]
    explained = solve_triangular(root, tested * roots[:, None], lower=True, check_finite=False)
    leverage = np.minimum((explained**2).sum(axis=0) * matrix.shape[1] / white, 1 - 1e-12)
    variances = white / (1 - leverage)
    variance = np.minimum(variances, np.quantile(variances, _UNEVEN)).mean()
    normal = solve_triangular(
        root, rng.standard_normal((len(roots), count // 2)), lower=True, trans=1, check_finite=False
    )
    pairs = np.stack([normal.T, -normal.T], axis=1).reshape(count, -1)  # opposite draws centre on the series exactly
    deviations = pairs * roots
    variance = min(variance, white + np.mean(np.sum(deviations**2, axis=1)))  # a row that is left out lies in a gap
    return _Model(columns.pack(deviations / np.sqrt(variance)), float(np.sqrt(max(white / variance, _EVEN))))


def _unseen_shares(terms: Ints, energy: Floats) -> Floats:
    """Return each term's share of what the series has missed. That lies mostly in the inputs that matter."""
    used = terms != 0
    strength = np.sqrt(energy[1:] @ used[1:] + 1)
    shares = np.exp(used @ np.log(strength / strength.max()) / 2) / (1 + np.abs(terms).sum(axis=1))
    return np.asarray(shares / shares.sum())


def _directions(residual: Floats) -> Floats:
    """Return the main ways in which the outputs err together, in shape (q, m) and with columns of norm 1."""
    _, sizes, axes = np.linalg.svd(residual[:200], full_matrices=False)
    directions = sizes[:_COMPONENTS, None] * axes[:_COMPONENTS]
    norms = np.linalg.norm(directions, axis=0)
    return np.asarray(np.where(norms > 0, directions / np.where(norms > 0, norms, 1), len(directions) ** -0.5))
