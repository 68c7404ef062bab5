"""Sequential Monte Carlo (Del Moral, Doucet and Jasra 2006) in the prior's normal scores, with adaptive tempering."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from orthosift.plugin import Floats

from ._guide import Guide

_KEPT = 0.4  # of the points stay effective at each rise in temperature
_FARTHEST, _NEVER = 7.5, -1e300  # normal scores beyond the first have the second for their log density
_MOST_STAGES = 60
_MOST_MOVES = 4  # times the usual number, if few are accepted
_ACCEPTED = 0.3  # of the moves are expected to be accepted


def sample(
    log_likelihood: Callable[[Floats], Floats],
    starts: Sequence[Guide],
    count: int,
    moves: int,
    rng: np.random.Generator,
) -> Floats:
    """Return `count` draws, (count, d), from a standard normal prior times the likelihood.

    The points begin as draws of the `starts`, whose density gives way to the posterior's in stages. So a good start
    needs one stage. Each stage resamples the points, and then tries about `moves` Metropolis steps from each.
    """

    def logs(z: Floats) -> Floats:
        """Return the starts' log density, and the posterior's less that, in shape (2, n)."""
        found, is_inside = np.full((2, len(z)), _NEVER), np.abs(z).max(axis=1) < _FARTHEST
        if len(z := z[is_inside]):
            own = np.logaddexp.reduce([start.log_density(z) for start in starts], axis=0)
            found[:, is_inside] = own, log_likelihood(z) - (z**2).sum(axis=1) / 2 - own
        return found

    z = np.concatenate([start.rvs(-(-count // len(starts)), rng) for start in starts])[:count]
    here, heat = logs(z), 0.0
    for stage in range(_MOST_STAGES):
        rise = 1 - heat if stage == _MOST_STAGES - 1 else _rise(here[1], 1 - heat)
        is_last, heat, weights = rise == 1 - heat, heat + rise, _weights(rise * here[1])
        # A guide that has seen a point overrates its place, and the moves would then shrink the cloud.
        # So each half of the points is guided by the other half.
        half = np.unique(z[:, 0], return_inverse=True)[1] % 2
        guides = [starts[0].fitted(z, rng, _weights(rise * here[1] + _NEVER * (half == k))) for k in (0, 1)]
        kept = np.searchsorted(weights.cumsum(), (rng.random() + np.arange(count)) / count).clip(max=count - 1)
        z, here, accepted = z[kept], here[:, kept], 0.0
        for _ in range(_MOST_MOVES * moves):
            trial, hastings = z.copy(), np.zeros(count)
            for k, guide in enumerate(guides):
                own = half[kept] == k
                trial[own] = guide.moved(z[own], rng)
                hastings[own] = guide.log_density(z[own]) - guide.log_density(trial[own])
            there = logs(trial)
            gain = np.array([1, heat]) @ (there - here) + hastings
            takes = -rng.exponential(size=count) < gain
            z[takes], here[:, takes] = trial[takes], there[:, takes]
            if (accepted := accepted + takes.mean()) >= _ACCEPTED * moves:
                break
        if is_last:
            break
    return z[rng.permutation(count)]


def _weights(logs: Floats) -> Floats:
    weights = np.exp(logs - logs.max())
    return np.asarray(weights / weights.sum())


def _rise(ratios: Floats, most: float) -> float:
    """Return the largest rise in temperature, up to `most`, that leaves enough of the points effective."""

    def is_gentle(rise: float) -> bool:
        return bool(1 / np.sum(_weights(rise * ratios) ** 2) >= _KEPT * np.sum(ratios > _NEVER))

    if is_gentle(most):
        return most
    low, high = np.log(most) - 60, np.log(most)
    for _ in range(16):
        middle = (low + high) / 2
        low, high = (middle, high) if is_gentle(np.exp(middle)) else (low, middle)
    return float(np.exp(low))
