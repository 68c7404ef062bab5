"""The routines of exported Python code, which gets a copy of each that it calls. `routines.c` has the same in C.

They may use NumPy and each other, and nothing else. One that gives several functions returns a row for each.
"""

from typing import Any

import numpy as np


def _line(x: Any, centre: float, slope: float, value: float) -> Any:
    return (x - centre) * slope + value


def _clip(x: Any, low: float, high: float) -> Any:
    return np.clip(x, low, high)


def _wrap(x: Any, start: float, period: float) -> Any:
    return x - period * np.floor((x - start) / period)


def _spline(x: Any, pieces: Any) -> Any:
    """A row of `pieces` holds a start, a centre, a scale and a Chebyshev series. The first and the last go on."""
    own = pieces[np.searchsorted(pieces[1:, 0], x, "right")].T
    return np.polynomial.chebyshev.chebval((x - own[1]) * own[2], own[3:], tensor=False)


def _splines(x: Any, pieces: Any, ends: Any) -> Any:
    """Several splines, whose pieces end before the rows `ends`."""
    return np.array([_spline(x, own) for own in np.split(pieces, ends[:-1])])


def _recurrence(t: Any, steps: Any, degrees: Any) -> Any:
    """Polynomials of ascending `degrees`: p[k + 1] = (a t + b) p[k] - c p[k - 1], with a row (a, b, c) a step."""
    rows, before, now, reached = [], 0.0, 1.0, 0
    for degree in degrees:
        for a, b, c in steps[reached:degree]:
            before, now = now, (a * t + b) * now - c * before
        rows.append(now)
        reached = degree
    return np.array(rows)


def _cosines(turns: Any, harmonics: Any) -> Any:
    return np.cos(2 * np.pi * (np.outer(harmonics, turns) % 1))


def _sines(turns: Any, harmonics: Any) -> Any:
    return np.sin(2 * np.pi * (np.outer(harmonics, turns) % 1))


def _lookup(x: Any, table: Any) -> Any:
    """A row of `table` holds a value of the input, and the functions there. Any other value gives NaN."""
    own = table[np.searchsorted((table[:-1, 0] + table[1:, 0]) / 2, x, "right")].T
    return np.where(np.abs(x - own[0]) <= 1e-12 * np.abs(own[0]), own[1:], np.nan)


def _logistic(t: Any, low: float, high: float) -> Any:
    return low + (high - low) * (1 + np.tanh(t / 2)) / 2


def _exponential(t: Any, centre: float, bound: float, reach: float) -> Any:
    """It leaves `bound` to pass `centre` at t = 0 with slope 1, and goes on straight from the exponent `reach`."""
    unit = centre - bound
    within = np.minimum(t / unit, reach)
    value = np.where(within > -1, centre + unit * np.expm1(within), bound + unit * np.exp(within))
    return value + unit * np.exp(within) * (t / unit - within)
