"""The search over models: starts race each other by their evidence, and the winner grows by a block at a time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from . import _starts
from ._alternating import sums_of_products
from ._blocks import Wave
from ._features import Data
from ._kinks import with_bound_kinks, with_kinks
from ._model import Model
from ._roots import signed_products
from ._training import LEAST_NOISE, Posterior, Training, first_prior

EXACT = 3 * LEAST_NOISE  # an error that no other model can beat
_PROMISING = 1e-3  # a start with so small an error is finished before the next is made
_HOPELESS = 0.5  # an error that more blocks do not mend, if two of them have not
_BLURRED = 0.3  # an error under which no kink shows
_HEATS = ((5, 4), (8, 2), (30, 1))  # the steps of each heat of a race, and how many go on after it
_HASTY_HEATS = ((2, 2), (2, 1), (5, 1))
_MOST_BLOCKS = 5
_WORTHWHILE = 6.0  # in -2 log evidence, what another block must gain: strong evidence on Kass and Raftery's scale
_RESERVE = 0.25  # of the budget, what may be spent beyond it to finish a race, and on each search for kinks
_WILD = 2.0  # the most RMS that a model may have about the rows' mean, in units of their largest deviation from it
_TRUST = 1.5  # and in units of their standard deviation, for a model that hardly fits them; a better one may have more


class Search:
    """Finds the model with the best evidence within a `budget` of multiplications. A hasty one seeks no kinks."""

    def __init__(self, data: Data, rng: np.random.Generator, budget: float, is_hasty: bool = False) -> None:
        self._data, self._rng, self._left = data, rng, budget
        self._reserve, self._is_hasty = _RESERVE * budget, is_hasty
        self._heats = _HASTY_HEATS if is_hasty else _HEATS

    def run(self, earlier: Training | None) -> Posterior | None:
        """Return the best posterior, or None if every start failed. `earlier` is tried first."""
        additive = _starts.fitted_sum(self._data)
        leaders = self._race(self._single_blocks(additive, earlier))
        if not leaders:
            return None
        # A kink may be simple in a factor or in its logarithm, so the best of two kinds get their chance.
        smooth, kinds = leaders[0], [type(leader.model.blocks[0]) for leader in leaders]
        found = [smooth, *self._power_laws(smooth)]
        for kind in list(dict.fromkeys(kinds))[:2]:
            if min(each.error for each in found) > EXACT:
                found.append(self._with_kinks(leaders[kinds.index(kind)]))
        for rank in range(2, _MOST_BLOCKS + 1):
            if self._left < 0 or min(each.error for each in found) < EXACT:
                break
            rivals = self._race(self._several_blocks(smooth, additive, rank))
            rivals = [rival for rival in rivals if _beats(rival, smooth)]
            if rivals:
                smooth = rivals[0]
                found.append(smooth)
            elif smooth.error > _HOPELESS or rank > 2:
                break
        if smooth is not leaders[0]:
            found.append(self._with_kinks(smooth))
        return min(found, key=lambda posterior: posterior.deviance)

    def _single_blocks(self, additive: Model, earlier: Training | None) -> Iterator[Training]:
        data, rng = self._data, self._rng
        if earlier is not None:
            yield earlier
        yield Training(data, additive)
        for exponential in _starts.exponentials(data):
            yield Training(data, exponential)
            yield Training(data, _starts.as_product(data, exponential))
        for product in signed_products(data, rng):
            yield Training(data, product)
        if power := _starts.power(data):
            yield Training(data, power)
        yield Training(data, _starts.wave(data, rng))
        forward = tuple(range(len(data.table)))
        strongest_first = tuple(np.argsort(-np.sum(additive.coefficients**2, axis=(1, 2)), kind="stable").tolist())
        for order in dict.fromkeys([forward, forward[::-1], strongest_first]):
            yield Training(data, _starts.nest(additive, order))
        yield from self._sums_of_products(1)

    def _several_blocks(self, best: Posterior, additive: Model, rank: int) -> Iterator[Training]:
        data, rng = self._data, self._rng
        yield from self._sums_of_products(rank)
        if len(best.model.blocks) < _MOST_BLOCKS:
            rest = data.with_values(best.residuals)
            blocks = [_starts.empty_sum(data), _starts.random_product(rest, rng), _starts.exponentials(rest)[-1]]
            if isinstance(best.model.blocks[0], Wave):
                blocks.insert(0, _starts.wave(rest, rng))
            for block in blocks:
                model = best.model + block
                yield Training(data, model, first_prior(model, data, best.prior))
        if rank == 2:
            if isinstance(best.model.blocks[0], Wave):  # training may have bent one wave to stand for two
                first = _starts.wave(data, rng)
                rest = data.with_values(data.y - first.evaluate(data.table).values)
                yield Training(data, first + _starts.wave(rest, rng))
            for exponential in _starts.exponentials(data)[:1]:
                yield Training(data, _starts.split(data, exponential))
            yield Training(data, _starts.random_product(data, rng) + additive)
        if rank <= 3:
            yield Training(data, _starts.train(additive, tuple(range(len(data.table))), rank, rng))

    def _sums_of_products(self, rank: int) -> Iterator[Training]:
        models, work = sums_of_products(self._data, rank, self._rng)
        self._left -= work
        return (Training(self._data, model) for model in models[:rank])

    def _power_laws(self, best: Posterior) -> list[Posterior]:
        data = with_bound_kinks(self._data) if best.error > EXACT else None
        return self._race([Training(data, _starts.exponentials(data)[0])]) if data else []

    def _with_kinks(self, posterior: Posterior) -> Posterior:
        if self._is_hasty or not EXACT < posterior.error < _BLURRED:
            return posterior
        kinked, work = with_kinks(posterior, min(self._reserve, self._left + 2 * self._reserve))
        self._left -= work
        return kinked if _beats(kinked, posterior) and self._tame(kinked) else posterior

    def _race(self, entrants: Iterable[Training]) -> list[Posterior]:
        """Return the tame posteriors, best first, after successive halving. An exact one ends the race."""
        field: list[Training] = []
        exact = False
        for training in entrants:
            field.append(training)
            self._advance(training, self._heats[0][0])
            if training.best and training.best.error < _PROMISING:
                self._advance(training, self._heats[-1][0])
            if exact:
                return _ranked(field)
            # One more start runs after an exact one: a product and its logarithm may both be, and the simpler wins.
            exact = any(leader.error < EXACT for leader in _ranked(field)[:1])
            if self._left < 0:
                break
        for (_, survivors), (steps, _) in pairwise(self._heats):
            for training in sorted(field, key=lambda training: training.outlook)[:survivors]:
                self._advance(training, steps)
        return [posterior for posterior in _ranked(field) if self._tame(posterior)]

    def _advance(self, training: Training, steps: int) -> None:
        self._left -= training.advance(steps, self._left + self._reserve)

    def _tame(self, posterior: Posterior) -> bool:
        """Return whether the model is of the rows' size all over the inputs' measure, or fits too well to doubt."""
        mean = self._data.mean(self._data.y)
        deviations = posterior.model.evaluate(posterior.data.features.probes).values - mean
        limit = min(_WILD * np.abs(self._data.y - mean).max(), _TRUST + _TRUST / 4 / posterior.error)
        return posterior.error < _PROMISING or bool(np.sqrt(np.mean(deviations**2)) < limit)


def _beats(rival: Posterior, simpler: Posterior) -> bool:
    """Return whether a larger model is worth having. The evidence alone may prefer it for its smallest values."""
    return rival.deviance < simpler.deviance - _WORTHWHILE and rival.error < simpler.error


def _ranked(field: list[Training]) -> list[Posterior]:
    """Return the posteriors by falling evidence."""
    return sorted((each.best for each in field if each.best), key=lambda posterior: posterior.deviance)
