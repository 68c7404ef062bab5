"""The function that users call. It checks the question, and imports the goal only then."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, Unpack

import numpy as np

from orthosift import ArgumentError, Basis
from orthosift.plugin import Floats, as_basis, suggestion, whole_number
from orthosift_study import Options, run

from ._criteria import Constraint
from ._result import Optimum

_SUREST = 0.9999  # a surrogate from a few hundred runs says little of rarer events


def minimize(
    f: Callable[[Floats], Any],
    inputs: Any,
    budget: int = 60,
    *,
    constraints: Mapping[Any, Sequence[float | None]] | None = None,
    over: Sequence[str | int] | None = None,
    probability: float | Mapping[Any, float] | None = None,
    objective: str | int = 0,
    maximize: bool = False,
    **options: Unpack[Options],
) -> Optimum:
    """Find the inputs at which `f` is least, from few runs.

    Parameters
    ----------
    f
        Maps a float64 array of shape (n, d) to real values of shape (n,) or (n, m).
    inputs
        As for `approximate`.
    budget
        The most samples, known runs included.
    constraints
        Outputs, by name or position, and their limits (low, high). None or an infinity leaves an end open.
    over
        The inputs to choose, by default all. The others vary, and the objective and constraints are means over them.
    probability
        With `over`: how often each constraint must hold, in place of its mean. One number, or one for some constraints.
    objective
        The output to minimise, by name or position.
    maximize
        Whether to find its greatest value instead.
    options
        What every goal takes: `rng`, `known`, `on_nonfinite` and the other `orthosift_study.Options`.

    Returns
    -------
    Optimum

    Examples
    --------
    >>> best = minimize(lambda x: (x[:, 0] - 0.3) ** 2, [(0, 1)], budget=14, rng=0)
    >>> best.x.round(2)
    array([0.3])
    """
    from ._goal import Minimize

    basis = as_basis(inputs)
    chosen, limits = _chosen(basis, over), _constraints(constraints, probability)
    if probability is not None and len(chosen) == basis.dimension:
        raise ArgumentError("A probability needs inputs that vary. Name the inputs to choose in over, and not all.")
    if not isinstance(maximize, bool | np.bool_):
        raise ArgumentError(f"maximize is True or False, not {maximize!r}.")
    goal = Minimize(_output("objective", objective), bool(maximize), limits, chosen)
    return run(goal, f, basis, whole_number("budget", budget), **options)


def _chosen(basis: Basis, over: Any) -> tuple[int, ...]:
    chosen = range(basis.dimension) if over is None else np.flatnonzero(basis.members(over)).tolist()
    if all(low == high for low, high in (basis.factors[j].support for j in chosen)):
        raise ArgumentError("There is no input to choose. Give one a range, and name it in over if you pass that.")
    return tuple(chosen)


def _output(option: str, given: Any) -> str | int:
    if isinstance(given, bool) or not isinstance(given, str | Integral):
        raise ArgumentError(f"{option} takes an output's name or position, not {given!r}.")
    return str(given) if isinstance(given, str) else int(given)


def _constraints(given: Any, probability: Any) -> tuple[Constraint, ...]:
    given = {} if given is None else given
    if not isinstance(given, Mapping):
        raise ArgumentError(
            f"constraints maps outputs of f to their limits, such as {{'stress': (None, 250)}}, not {given!r:.80}."
        )
    if probability is not None and not given:
        raise ArgumentError("probability says how often the constraints must hold, but there are none. Add some.")
    chances = probability if isinstance(probability, Mapping) else dict.fromkeys(given, probability)
    if unknown := [key for key in chances if key not in given]:
        close = suggestion(str(unknown[0]), [str(key) for key in given])
        raise ArgumentError(f"probability names {unknown[0]!r}, which has no constraint.{close}")
    limits = [
        Constraint(_output("constraints", key), *_limits(key, pair), _chance(chances.get(key)))
        for key, pair in given.items()
    ]
    return tuple(limits)


def _limits(key: Any, pair: Any) -> tuple[float, float]:
    ends = list(pair) if isinstance(pair, tuple | list | np.ndarray) and np.iterable(pair) else []
    if len(ends) != 2 or not all(end is None or _is_number(end) for end in ends):
        raise ArgumentError(f"The limits of {key!r} are a pair (low, high) of numbers or None, not {pair!r:.80}.")
    low, high = -math.inf if ends[0] is None else float(ends[0]), math.inf if ends[1] is None else float(ends[1])
    if low > high:
        raise ArgumentError(f"The limits ({low:g}, {high:g}) of {key!r} are crossed. Give the lower one first.")
    if low == high:
        raise ArgumentError(f"The limits of {key!r} are both {low:g}. Give a band of the values that you accept.")
    return low, high


def _chance(given: Any) -> float | None:
    if given is not None and not (_is_number(given) and 0 < given <= _SUREST):
        raise ArgumentError(f"probability must be above 0 and at most {_SUREST}, such as 0.95, not {given!r}.")
    return None if given is None else float(given)


def _is_number(given: Any) -> bool:
    return isinstance(given, Real) and not isinstance(given, bool) and not math.isnan(given)
