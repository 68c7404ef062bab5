"""The search for terms on one pool: solve, grow, select, and again while the error falls.

A small coefficient is not a small term: at a bound or in a tail a polynomial can be huge. So a term's size is its
RMS under the inputs' measure or at the rows, whichever is larger, and variances and energies are those of sizes.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import numpy as np

from orthosift.plugin import Flags, Floats, Ints, Values, locate
from orthosift_terms import Columns, Domain, Large, margin

from ._aliases import aliased
from ._features import Surroundings
from ._limits import SearchLimits
from ._problem import Points, Problem
from ._selection import Evidence, Prior
from ._solving import Posterior, Ridge, solve

_NEGLIGIBLE = 3e-3  # a term whose variance is under this share of the resolution changes no other coefficient
_LARGE = 4.0  # energy over the resolution from which a term guides the lines and the degrees
_IGNORED = 0.01  # of the squared error: an input's highest degrees count only once they add up to this
_FREE = 1e6  # prior variance of the constant, for data of variance 1
_LEAST_NOISE = 0.03  # of the squared error: with less, the solver interpolates what lies outside the set
_LEAST_FREEDOM = 4  # in a small pool, the noise is kept high enough to leave about this many points over
_LEAST_SHARE = 0.85  # of the freedom is left after the choice: with less, a search gives up on real terms too
_PROGRESS = 0.9  # a round must bring the squared error under this share of the least so far
_QUICK = 0.5  # a round that brings it under this share earns another, since an exact fit would end the run
_PAYING = 0.05  # of the residual's square: lines whose new terms explain this much are scanned again
_STRAINED = 10.0  # times what the prior expects of the squared coefficients: more shows that the noise is too low
_NOISE_STEP = 100.0  # by which it is then raised, at least
_FINEST = 0.1  # crowding from which local functions show what lies beyond: three levels, for a fit to fewer rows
_KINK = 1.5  # at a kink, sizes fall with this power of the crowding
_BEYOND = 0.4  # of the finest level's size then lies on the levels after it
_RELAPSE = 1.2  # times the least squared error: a round that ends above this is not handed on
_FAR_NORM = 3.0  # a term far from the others is believed only if its mean square at the rows is within this factor of 1
_WILD_NORM = 1e12  # no term has a larger one
_DECAY = 0.25  # of the variance with each degree, in the belief that f is merely smooth
_SMOOTH_STEPS = 4  # of growth that list its terms
_SMOOTH_NOISE = 0.03  # low, since a search recovers from too little noise but may stay blind under too much
_LEAST_MARGIN = 300  # candidates that cost next to nothing


@dataclass(frozen=True)
class Belief:
    """What a search knows, and hands on to the search on a larger pool.

    Attributes
    ----------
    terms
        The constant comes first.
    variance, energy
        Each term's prior variance for the solver, and its expected squared size.
    noise
        The mean square of what the terms cannot explain.
    coefficients
        Where the iterative solver starts.
    choice
        The degrees of freedom that went into choosing the terms and their variances.
    """

    terms: Ints
    variance: Floats
    energy: Floats
    noise: float
    prior: Prior
    coefficients: Values | None = None
    choice: float = 0.0

    @classmethod
    def first(cls, points: Points, unknowns: int) -> Belief:
        """Return the belief to start from. Correlated columns may explain much together, and nothing one by one."""
        is_plain = points.are_spread and not points.may_alias
        return cls.blank(points.domain) if is_plain else cls.smooth(points.domain, unknowns)

    @classmethod
    def blank(cls, domain: Domain) -> Belief:
        return cls(domain.origin(), np.array([_FREE]), np.ones(1), 1.0, Prior())

    @classmethod
    def smooth(cls, domain: Domain, unknowns: int) -> Belief:
        """Return the belief that sizes fall with the degree."""
        terms = domain.origin()
        energy: Floats = np.ones(1)
        for _ in range(_SMOOTH_STEPS):
            terms = np.concatenate([terms, margin(domain, terms, energy, Large(terms[:0], energy[:0]), unknowns)])
            rows, inputs = np.nonzero(terms)
            degrees = np.bincount(rows, domain.fineness(inputs, terms[rows, inputs]), len(terms))
            energy = np.asarray(_DECAY**degrees, float)
            kept = np.argsort(-energy, kind="stable")[:unknowns]
            terms, energy = terms[kept], energy[kept]
        energy[1:] /= max(energy[1:].sum(), _DECAY)
        return cls(terms, np.append(_FREE, energy[1:]), energy, _SMOOTH_NOISE, Prior())

    def expecting(self, domain: Domain, indices: Ints) -> Belief:
        """Return this belief with some indices taken for large, and with a prior that the stall has not misled."""
        wanted = domain.new_terms(indices, domain.origin())
        terms = np.concatenate([self.terms, domain.new_terms(wanted, self.terms)])
        large = (locate(terms, wanted) >= 0) / max(1, len(wanted))
        variance, energy = (np.pad(each, (0, len(terms) - len(each))) + large for each in (self.variance, self.energy))
        return Belief(terms, variance, energy, _LEAST_NOISE * self.noise, Prior())

    def error(self, posterior: Posterior) -> float:
        """Return the mean squared error, without the hope that the choice of terms adds to it."""
        share = max(1 - self.choice / posterior.freedom, _LEAST_SHARE)
        return float(squared_errors(posterior).mean() / share**2 + (unresolved(posterior) ** 2).sum(axis=1).mean())

    def ridge(self, norms: Floats, points: int) -> Ridge:
        """Return the regression for terms whose mean squares at as many `points` are `norms`."""
        return Ridge(self.terms, norms, self.variance / np.maximum(norms, 1), self.noise / points)

    def only(self, kept: Ints | Flags) -> Belief:
        """Return this belief about some of its terms."""
        start = None if self.coefficients is None else self.coefficients[:, kept]
        return replace(
            self, terms=self.terms[kept], variance=self.variance[kept], energy=self.energy[kept], coefficients=start
        )


@dataclass(frozen=True)
class Round:
    """A belief, its terms' mean squares at the points, and the posterior that belongs to it."""

    belief: Belief
    norms: Floats
    posterior: Posterior


def search(problem: Problem, belief: Belief, limits: SearchLimits) -> Round:
    """Return the round with the best belief."""
    points, norms = problem.points, problem.points.columns(belief.terms).norms()
    belief, norms = belief.only(norms < _WILD_NORM), norms[norms < _WILD_NORM]
    if belief.coefficients is not None and len(belief.coefficients) != len(problem.data):
        belief = replace(belief, coefficients=None)
    least, lowest, idle, earlier, scan = np.inf, np.inf, 0, None, True
    for done in itertools.count():
        belief, norms, earlier = _without_aliases(points, belief, norms, earlier)
        belief, posterior = _solve(problem, belief, norms, earlier)
        error, earlier = belief.error(posterior), posterior.factorised
        if not done or error <= _RELAPSE * lowest:
            best, lowest = (
                Round(replace(belief, coefficients=posterior.coefficients), norms, posterior),
                min(error, lowest),
            )
        is_spent = done >= limits.rounds and not (done and error < _QUICK * least)
        least, idle = (error, 0) if error < _PROGRESS * least else (least, idle + 1)
        if is_spent or idle >= limits.patience or error < (problem.rounding / 30) ** 2:
            break
        # Lines are dear. They are scanned while they pay, and otherwise every third round.
        belief, norms, scan = _revise(problem, Round(belief, norms, posterior), limits.unknowns, scan or done % 3 == 0)
    return best


def _solve(problem: Problem, belief: Belief, norms: Floats, earlier: Columns | None) -> tuple[Belief, Posterior]:
    """Return the posterior, with the noise raised if too little of it forces the coefficients far beyond their prior.

    That happens when terms that have interpolated some rows meet new ones.
    """
    while True:
        ridge = belief.ridge(norms, len(problem.points))
        posterior = solve(problem.points, problem.data, ridge, belief.coefficients, earlier)
        squares = (np.abs(posterior.coefficients) ** 2).mean(axis=0) / ridge.prior
        decided = len(problem.points) - posterior.freedom
        if squares.sum() <= _STRAINED * max(decided, 1) or belief.noise >= 1:
            return belief, posterior
        noise = max(_NOISE_STEP * belief.noise, float((posterior.residual**2).sum(axis=1).mean()))
        belief, earlier = replace(belief, noise=min(noise, 1)), posterior.factorised


def _without_aliases(
    points: Points, belief: Belief, norms: Floats, earlier: Columns | None
) -> tuple[Belief, Floats, Columns | None]:
    if not points.may_alias:
        return belief, norms, earlier
    columns = (points.sketch if points.is_sketched else points).columns(belief.terms, earlier)
    kept = ~aliased(columns)
    return belief.only(kept), norms[kept], columns


def squared_errors(posterior: Posterior) -> Floats:
    """Return each output's generalised cross-validation error. It is too hopeful to report, but it can steer."""
    return np.asarray((posterior.residual**2).sum(axis=1) * (posterior.residual.shape[1] / posterior.freedom) ** 2)


def unresolved(posterior: Posterior) -> Floats:
    """Return, in shape (m, any), numbers whose squares add up to about what lies beyond the finest local functions.

    Those can match the few rows beside a kink or a jump exactly, so the residual does not show it.
    """
    crowding = posterior.columns.domain.crowding(posterior.columns.terms)
    found = (posterior.coefficients * crowding**_KINK)[:, crowding > _FINEST]
    return np.asarray(_BEYOND * np.concatenate([found.real, found.imag], axis=1))


def _revise(problem: Problem, last: Round, unknowns: int, scan: bool) -> tuple[Belief, Floats, bool]:
    """Measure the terms and some candidates, learn the prior from them all, and keep those that matter most.

    Also return their norms, and whether the `scan` of the lines has found a large term that the margin did not hold.
    """
    domain, points, belief, posterior = problem.points.domain, len(problem.points), last.belief, last.posterior
    error = max(belief.error(posterior), (problem.rounding / 300) ** 2)
    resolution, noise = error / points, error * posterior.freedom / points
    new = _candidates(problem.points, belief, posterior, resolution, unknowns, scan)
    terms, norms = np.concatenate([belief.terms, new.terms]), np.concatenate([last.norms, new.norms])
    if len(terms) == 1:
        return replace(belief, noise=noise), norms, False
    counts, heights, known = 1.0 + domain.paired(terms), np.maximum(norms, 1), len(belief.terms)
    measured = np.concatenate([posterior.coefficients / posterior.gain, new.coefficients], axis=1)
    uncertainty = heights * np.concatenate([posterior.uncertainty * noise / belief.noise, resolution / new.norms])
    energy = (np.abs(measured) ** 2).mean(axis=0) * heights / counts
    count = counts * _independent_outputs(posterior.residual)

    fresh = (energy[:known] * posterior.gain + uncertainty[:known]) * posterior.gain
    surroundings = Surroundings(domain, belief.terms, fresh, resolution)
    features = surroundings.features(terms[1:])
    evidence = Evidence(features, energy[1:], uncertainty[1:], count[1:], np.abs(np.log(norms[1:])))
    prior = belief.prior.learn(evidence, surroundings.floor)
    variance, expected, choice = prior.judge(evidence, surroundings.floor)
    variance, expected = np.append(_FREE, variance), np.append(1, expected)

    felt = variance * np.minimum(norms, 1)
    ranked = np.argsort(-felt, kind="stable")
    kept = np.union1d(0, ranked[(np.cumsum(counts[ranked]) <= unknowns) & (felt[ranked] > _NEGLIGIBLE * resolution)])
    start = np.concatenate([posterior.coefficients, np.zeros_like(new.coefficients)], axis=1)
    least = min(1, max(_LEAST_NOISE, _LEAST_FREEDOM / points))
    spent = float(np.append(0, choice)[kept] @ counts[kept])
    revised = Belief(terms, variance, expected, max(noise, least * error), prior, start, spent).only(kept)
    return revised, norms[kept], bool(variance[known:][new.are_far].sum() > _PAYING * noise)


@dataclass(frozen=True)
class _Candidates:
    """New terms, their mean squares at the points, their coefficients in the residual, and which a line has found."""

    terms: Ints
    norms: Floats
    coefficients: Values
    are_far: Flags


def _candidates(
    points: Points, belief: Belief, posterior: Posterior, resolution: float, unknowns: int, scan: bool
) -> _Candidates:
    domain, known = points.domain, belief.terms
    ranked = np.argsort(-belief.energy, kind="stable")
    ranked = ranked[belief.energy[ranked] > _LARGE * resolution]
    large = Large(known[ranked], belief.energy[ranked] / (_IGNORED * resolution * len(points)))
    terms = margin(domain, known, belief.energy, large, max(_LEAST_MARGIN, min(2 * unknowns, 4 * len(known))))
    near = len(terms)
    if scan:
        far = points.lines.scan(large, posterior.residual[:, : len(points.x)] * points.scale, unknowns // 4 + 1)
        terms = np.concatenate([terms, domain.new_terms(domain.new_terms(far, known), terms)])
    norms, sums = points.columns(terms).measure(posterior.residual)
    are_far = np.arange(len(terms)) >= near
    kept = np.where(are_far, np.abs(np.log(norms)) < np.log(_FAR_NORM), norms < _WILD_NORM)
    # The terms in the set take up their share of any new column, which leaves freedom / points of it.
    coefficients = sums / norms * len(points) / posterior.freedom
    return _Candidates(terms[kept], norms[kept], coefficients[:, kept], are_far[kept])


def _independent_outputs(residual: Floats) -> float:
    """Return how many independent outputs the residuals amount to."""
    gram = residual @ residual.T
    gram /= max(gram.trace(), 1e-300)
    return float(np.clip(1 / max((gram**2).sum(), 1e-300), 1, len(residual)))
