"""From a user's changes of the inputs to factors that lie within the study."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from orthosift import ArgumentError, ArgumentTypeError, Expansion
from orthosift.plugin import Factor, Flags, Floats, factor, suggestion

_REACH = 1e-9  # an input without an end was studied up to the value that has this probability beyond it
_BEYOND = 1e-6  # the probability that a tail without an end may have outside the study: five standard deviations pass
_NEAR = 1e-3  # of the distance between the quartiles: an end that is this near the farthest value was reached
_SLACK = 1e-12  # of an input's size: a value that went through arithmetic still counts as inside
_HALVINGS = 52  # find a quantile to the spacing of numbers near 1
_PROBES = 64  # values of a discrete input that are looked up among the study's


def checked_changes(e: Expansion, changes: Mapping[Any, Any]) -> dict[int, Factor]:
    """Return the new factor of each input that changes, by its position."""
    if not isinstance(changes, Mapping):
        raise ArgumentTypeError(f"Give the changes as a dict, such as {{{e.names[0]!r}: 1.5}}, not {changes!r:.80}.")
    found: dict[int, Factor] = {}
    for key, description in changes.items():
        j = e.basis.position(key)
        name, old = e.names[j], e.basis.factors[j]
        if j in found:
            raise ArgumentError(f"The input {name} is changed twice. Keep one change.")
        found[j] = _number(name, old, description) if old.labels is None else _labels(name, old, description)
    return found


def remaining_correlation(e: Expansion, changes: Mapping[int, Factor]) -> Floats | None:
    """Return the correlation of the changed inputs. Only a whole group that is fixed has one meaning."""
    if e.correlation is None:
        return None
    matrix, fixed = e.correlation.copy(), {j for j, new in changes.items() if is_fixed(new)}
    for j in changes:
        group = np.flatnonzero(e.correlation[j]).tolist()
        if len(group) > 1 and not fixed.issuperset(group):
            partners = ", ".join(e.names[i] for i in group if i != j)
            raise ArgumentError(
                f"The input {e.names[j]} is correlated with {partners}, so a change of it may or may not move "
                f"{partners} too. Fix all of them, or fit the runs again with the new inputs and their correlation."
            )
        matrix[j] = matrix[:, j] = np.arange(len(matrix)) == j
    return matrix


def is_fixed(input_factor: Factor) -> bool:
    return input_factor.index_range == (0, 0)


def _number(name: str, old: Factor, description: object) -> Factor:
    new = factor(description, name)
    if new.labels is not None:
        raise ArgumentError(
            f"The input {name} is a number, and has no labels. Give a value, a range or a distribution."
        )
    (low, high), (least, most) = _ends(old, _REACH), _ends(new, _BEYOND)
    slack = _SLACK * max(abs(low), abs(high))
    if not old.periodic and not (low - slack <= least and most <= high + slack):
        raise ArgumentError(
            f"The input {name} would reach {most if low - slack <= least else least:.10g}, but the study covers only "
            f"[{low:.10g}, {high:.10g}]. Stay within that, with a truncated distribution if need be, or run a study "
            "with a wider range."
        )
    if old.discrete:
        values = new.from_uniform((np.arange(_PROBES) + 0.5) / _PROBES)
        if len(between := values[~_takes(old, values, slack)]):
            raise ArgumentError(
                f"The input {name} takes separate values, and {between[0]:.10g} is none of them. Give one of its "
                "values, or a discrete distribution of some of them."
            )
    return new


def _ends(input_factor: Factor, tail: float) -> tuple[float, float]:
    """Return the support, or for an unbounded input the quantiles with `tail` beyond them.

    The end of a half-line counts only if the values come near it, which those of a narrow lognormal input never do.
    """
    ends = np.array(input_factor.support)
    if not np.isfinite(ends).all():
        quantiles = np.sort(input_factor.from_uniform(np.array([tail, 0.25, 0.75, 1 - tail])))
        far, bulk = quantiles[[0, -1]], quantiles[2] - quantiles[1]
        ends = np.where(np.abs(ends - far) <= _NEAR * bulk, ends, far)
    return float(ends[0]), float(ends[1])


def _takes(discrete: Factor, values: Floats, slack: float) -> Flags:
    """Return which values a discrete input takes, by bisection of its quantiles."""
    sign = -1 if np.diff(discrete.from_uniform(np.array([_REACH, 1 - _REACH])))[0] < 0 else 1
    u, found = np.full(len(values), 0.5), np.zeros(len(values), bool)
    for halving in range(_HALVINGS):
        gaps = discrete.from_uniform(u) - values
        found |= np.abs(gaps) <= slack
        if found.all():
            break
        u -= sign * np.sign(gaps) / 2 ** (halving + 2)
    return found


def _labels(name: str, old: Factor, description: object) -> Factor:
    """Return the same labels with other probabilities, so that each keeps its position."""
    labels = old.labels or ()
    if isinstance(description, Real) and description in range(len(labels)):
        description = labels[int(float(description))]
    if isinstance(description, list | tuple) and len(description) == 1:
        description = description[0]
    new = factor({description: 1.0} if isinstance(description, str) else description, name)
    studied = [labels[int(position)] for position in old.quadrature(len(labels))[0]]
    choices = ", ".join(map(repr, studied))
    if new.labels is None:
        raise ArgumentError(f"The input {name} takes labels, not {description!r:.80}. Give one or more of {choices}.")
    shares = {new.labels[int(at)]: float(share) for at, share in zip(*new.quadrature(len(new.labels)), strict=True)}
    for label in shares:
        if label not in studied:
            raise ArgumentError(
                f"The study has no {name} {label!r}.{suggestion(label, studied)} Give one or more of {choices}."
            )
    return old.with_probabilities([shares.get(label, 0.0) for label in labels])
