"""What a model does beyond its rows, where polynomials, and above all their exponentials, can be huge."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from orthosift.plugin import Floats

from ._features import Features
from ._model import Model
from ._training import Posterior

_LEAST_MARGIN = 0.5  # by which an exponent may exceed its largest value on the rows
_TAIL = np.geomspace(0.1, 1e-9, 25)  # the probabilities beyond the points at which a tail is examined
_ANCHORS = 12  # rows that give the other inputs meanwhile
_DOUBT = 0.1  # a trend ends where the posterior variance of the change is this share of its square
_SEQUEL = 0.25  # beyond that, f is taken to change by half as much again as it has since the last row


def capped(posterior: Posterior) -> Model:
    """Return the model with its exponents cut off above their values on the rows: the later, the better it fits."""
    model = posterior.model
    h = model.coefficients @ posterior.data.table
    margin = max(_LEAST_MARGIN, -np.log(posterior.error + 1e-100) / 2)
    limits = h.max(axis=2, keepdims=True) + np.minimum(np.ptp(h, axis=2, keepdims=True), margin)
    ceilings = np.full_like(limits, np.inf)
    for block, slots, _ in model.parts():
        ceilings[:, slots][:, block.exponent_slots] = limits[:, slots][:, block.exponent_slots]
    return replace(model, ceilings=ceilings)


def levelled(posterior: Posterior) -> tuple[Features, float]:
    """Return features that level off in each unbounded tail, from where the rows leave the model's trend in doubt.

    Also return the RMS error that is to be expected from those tails, and which no row can show.
    """
    data, axes, unseen = posterior.data, list(posterior.data.features.axes), 0.0
    for j, axis in enumerate(axes):
        if axis.bounded or not axis.factor.ordered:
            continue
        column, reach = data.x[:, data.features.inputs[j]], [-np.inf, np.inf]
        for chances in _TAIL, 1 - _TAIL:
            tail = axis.factor.from_uniform(chances)
            upper = bool(tail[-1] > axis.quantiles[len(axis.quantiles) // 2])
            edge, beyond = (column.max(), tail > column.max()) if upper else (column.min(), tail < column.min())
            path = np.append(edge, tail[beyond])
            changes, doubts = _trend(posterior, j, path)
            sure = doubts <= _DOUBT * changes + posterior.error**2
            if not sure.all():
                last = max(int(sure.argmin()) - 1, 0)
                reach[upper] = float(path[last])
                unseen += _TAIL[beyond][max(last - 1, 0)] * _SEQUEL * changes[max(last, 1)]
        axes[j] = replace(axis, reach=(reach[0], reach[1]))
    return replace(data.features, axes=tuple(axes)), float(np.sqrt(np.nan_to_num(unseen, posinf=0.0)))


def _trend(posterior: Posterior, j: int, path: Floats) -> tuple[Floats, Floats]:
    """Return the mean square by which the model changes along a `path` of input j, and that change's variance."""
    axis, anchors = posterior.data.features.axes[j], posterior.data.table[:, :, :_ANCHORS]
    table = np.tile(anchors, len(path))
    table[j, : len(axis.levels)] = np.repeat(axis.values(path), anchors.shape[2], axis=1)
    at, count = posterior.model.evaluate(table), len(posterior.spread)
    spreads = posterior.spread @ at.jacobian(table, posterior.places, np.ones(count), np.ones(table.shape[2]))
    values, spreads = at.values.reshape(len(path), -1), spreads.reshape(count, len(path), -1)
    return np.mean((values - values[0]) ** 2, axis=1), np.mean(np.sum((spreads - spreads[:, :1]) ** 2, axis=0), axis=1)
