"""The conformance check of a basis."""

from __future__ import annotations

import json
import pickle

import numpy as np
from numpy.typing import NDArray

from .._arguments import whole_number
from .._arrays import Floats, Ints, Values
from .._basis.factor import Factor, Rescaled
from .._basis.product import Basis
from .._expansion.files import plain
from .._plugins.inputs import factor as _factor
from ._failure import ConformanceError, expect, expect_close
from ._quadrature import refined_quadrature

_EXACT = 1e-7  # for identities: leaves room for a family that was itself computed by quadrature
_DOUBT = 10.0  # times its estimated error that a refined quadrature may be off
_CONVERGED = 1e-3  # an error up to this is what the tails of an unbounded input leave
_DIFFERENCES = 1e-4  # for derivatives against difference quotients, and for fitted pieces
_ROUNDING = 1e-14  # of a value, over its size: what a difference of two values cannot resolve
_ASIDE = 1.37e-3  # in the uniform number: further than any difference reaches, and no distance between two jumps
_CELLS = 2**15  # midpoints that stand for a measure
_SAME_MEASURE = 5e-3  # what midpoints can resolve of a bounded function's mean, atoms and heavy tails included
_BOUND_SLACK = 1.05  # a bound only sets sample counts, and may itself come from a grid
_GRID_SLACK = 2.0  # for the default bound, whose grid may fall beside the tops of the waves


def check_basis(basis: Basis | Factor | type[Factor] | str, *, degree: int = 8) -> None:
    """Check that each factor keeps the promises of `orthosift.plugin.Factor`.

    Orthonormality is judged by a quadrature that is refined until it converges, so jumps and kinks need no care. The
    error says whether a function is wrong, the factor's own quadrature is too poor, or the integrals do not converge.

    Parameters
    ----------
    basis
        A basis, a factor, or a family as a class or by name.
    degree
        The largest size of an index that is tried.

    Raises
    ------
    ConformanceError

    Examples
    --------
    >>> check_basis("legendre")
    """
    degree = whole_number("degree", degree)
    given = basis() if isinstance(basis, type) else basis
    factors = given.factors if isinstance(given, Basis) else [_factor(given, "to check")]
    for factor in {id(factor): factor for factor in factors}.values():
        expect(isinstance(getattr(factor, "name", None), str), type(factor), "A family needs a name, as a string.")
        low, high = factor.index_range
        expect(low <= 0 <= high, factor, "The index range must hold 0.")
        k = np.arange(int(max(low, -degree)), int(min(high, degree)) + 1)
        x = factor.from_uniform(np.random.default_rng(0).uniform(0.02, 0.98, 50))
        for check in (_values, _orthonormality, _measure, _sampling, _derivatives):
            check(factor, k, x)
        for declaration in (_order, _recurrence, _pieces, _form, _state):
            declaration(factor, k, x)


def _midpoints() -> Floats:
    return (np.arange(_CELLS) + 0.5) / _CELLS


def _unmoved(factor: Factor) -> Factor:
    return factor.inner if isinstance(factor, Rescaled) else factor


def _is_default(factor: Factor, method: str) -> bool:
    return getattr(type(_unmoved(factor)), method) is getattr(Factor, method)


def _values(factor: Factor, k: Ints, x: Floats) -> None:
    before = x.copy()
    table = factor.values(k, x)
    expect(isinstance(table, np.ndarray), factor, f"values must return a NumPy array, not a {type(table).__name__}.")
    expect(np.array_equal(x, before), factor, "values must not change its argument.")
    expect(table.shape == (len(x), len(k)), factor, f"values must have shape (len(x), len(k)), not {table.shape}.")
    expect(np.isfinite(table).all(), factor, "values must be finite.")
    expect(np.iscomplexobj(table) == factor.is_complex, factor, "is_complex must say whether values are complex.")
    expect_close(table[:, k == 0], np.ones((len(x), 1)), _EXACT, factor, "Index 0 must be the constant 1.")
    some = np.random.default_rng(0).integers(len(k), size=5)
    expect_close(factor.values(k[some], x[:3]), table[:3, some], _EXACT, factor, "values must take k in any order.")
    fault = "conjugate must give the index of each function's complex conjugate."
    expect_close(factor.values(factor.conjugate(k), x), table.conj(), _EXACT, factor, fault)


def _orthonormality(factor: Factor, k: Ints, x: Floats) -> None:
    """Where the factor's quadrature shows a fault, one that is refined until it converges says whose fault it is."""
    gap = _gram_gaps(factor, k, *factor.quadrature(int(np.abs(k).max()))).max()
    if gap <= _EXACT:
        # Too few nodes can also hide a fault. The refined quadrature overrules them, but not about far tails.
        if np.isfinite(factor.support).all() and not factor.discrete:
            _refined_orthonormality(factor, k, tolerance=_SAME_MEASURE, largest_error=_EXACT)
        return
    points = factor.from_uniform(_midpoints())
    is_finite = np.isfinite(factor.values(k, points)).all(axis=1)
    expect(is_finite.all(), factor, f"values must be finite, and are not at {points[np.argmin(is_finite)]:.4g}.")
    converged = _refined_orthonormality(factor, k, tolerance=_EXACT, largest_error=_CONVERGED)
    if not converged.all():
        raise ConformanceError(
            f"{factor!r}: The integrals do not converge from degree {np.abs(k[~converged]).min()} on, so those "
            "functions may or may not be orthonormal. Give the factor a quadrature that is exact for products of two "
            f"of them, or check a lower degree. (Off by {gap:.2g}.)"
        )
    expect(
        _is_default(factor, "quadrature"),
        factor,
        "The functions are orthonormal, but the factor's quadrature is too poor to show it. It must integrate products "
        f"of two functions up to the degree that it is given. Mend it, or leave it out. (Off by {gap:.2g}.)",
    )


def _refined_orthonormality(factor: Factor, k: Ints, *, tolerance: float, largest_error: float) -> NDArray[np.bool_]:
    """Name the first wrong function among those whose integrals converge, or return which those are."""
    nodes, weights, errors = refined_quadrature(factor, k)
    converged = errors <= largest_error
    is_wrong = _gram_gaps(factor, k, nodes, weights) > tolerance + _DOUBT * np.maximum.outer(errors, errors)
    is_wrong &= np.outer(converged, converged)
    if is_wrong.any():
        later, earlier = np.argwhere(np.tril(is_wrong | is_wrong.T))[0]
        fault = _gram_fault(factor, k[[earlier, later]], nodes, weights)
        raise ConformanceError(
            f"{factor!r}: The functions are not orthonormal: {fault}, and that from_uniform gives the measure that "
            "the family is meant for."
        )
    return converged


def _gram(factor: Factor, k: Ints, nodes: Floats, weights: Floats) -> Values:
    table = factor.values(k, nodes)
    return np.asarray(table.conj().T @ (weights[:, None] * table))


def _gram_gaps(factor: Factor, k: Ints, nodes: Floats, weights: Floats) -> Floats:
    return np.asarray(np.abs(_gram(factor, k, nodes, weights) - np.eye(len(k))))


def _gram_fault(factor: Factor, pair: Ints, nodes: Floats, weights: Floats) -> str:
    size, (first, second) = abs(_gram(factor, pair, nodes, weights)[0, 1]), pair
    if first == second:
        return f"function {first} has the mean square {size:.8g}, not 1. Check its scale"
    if first == 0 or second == 0:
        return f"function {first or second} has a mean of size {size:.3g}, not 0. Check its formula"
    return f"functions {first} and {second} have an inner product of size {size:.3g}, not 0. Check their formulas"


def _order(factor: Factor, k: Ints, x: Floats) -> None:
    fineness, coarser = factor.fineness(k), factor.coarser(k)
    rises = (np.diff(fineness) * np.sign(k[1:] + k[:-1]) >= 0).all()
    fault = "fineness must be 0 for the constant only, and never fall as |k| grows."
    expect(rises and np.array_equal(fineness > 0, k != 0) and not fineness[k == 0].any(), factor, fault)
    is_coarser = np.where(k, factor.fineness(coarser) < fineness, coarser == 0)
    expect(is_coarser.all(), factor, "coarser must give an index of lower fineness, and 0 for the constant.")
    neighbours = np.asarray(factor.neighbours(k))
    is_table = neighbours.ndim == 2 and len(neighbours) == len(k) and neighbours.dtype.kind == "i"
    expect(is_table, factor, "neighbours must give a row of integers for each index.")


def _pieces(factor: Factor, k: Ints, x: Floats) -> None:
    points = np.unique(factor.from_uniform(_midpoints()[::8]))
    for index, values in zip(k, factor.values(k, points).T, strict=True):
        if (found := factor.pieces(int(index))) is None:
            continue
        edges, degree = found
        expect((np.diff(edges) > 0).all(), factor, "The points of pieces must ascend.")
        piece = np.searchsorted(edges, points, side="right")
        for inside in (piece == each for each in np.unique(piece)):
            if inside.sum() > 2 * (degree + 1):
                fitted = np.polynomial.Chebyshev.fit(points[inside], values[inside], degree)(points[inside])
                fault = f"Function {index} must be a polynomial of degree {degree} on each of its pieces."
                expect_close(fitted, values[inside], _DIFFERENCES, factor, fault)


def _measure(factor: Factor, k: Ints, x: Floats) -> None:
    """A quadrature of the factor's own could hide a `from_uniform` that draws from another measure."""
    points, (low, high) = factor.from_uniform(_midpoints()), factor.support
    expect(((low <= points) & (points <= high)).all(), factor, "from_uniform must stay within the support.")
    if len(k) > 1 and not _is_default(factor, "quadrature"):
        means = factor.values(k, points).mean(axis=0)
        first = np.abs(k) <= 2  # higher functions of an unbounded input live in tails that midpoints do not reach
        fault = "The functions are not orthonormal for the measure that from_uniform draws from."
        expect_close(means[first], (k[first] == 0) * 1.0, _SAME_MEASURE, factor, fault)


def _sampling(factor: Factor, k: Ints, x: Floats) -> None:
    (points, weights), (low, high) = factor.sample(_midpoints()), factor.support
    expect(((low <= points) & (points <= high)).all(), factor, "sample must stay within the support.")
    expect((weights >= 0).all(), factor, "The weights of sample must not be negative.")
    measure = np.sort(factor.from_uniform(_midpoints()))
    levels = measure[_CELLS // 20 :: _CELLS // 10]
    shares = [np.mean(weights * (points <= level)) for level in (*levels, np.inf)]
    wanted = [np.mean(measure <= level) for level in (*levels, np.inf)]
    expect_close(shares, wanted, _SAME_MEASURE, factor, "The weighted points of sample must follow the measure.")
    sizes = (np.sqrt(weights)[:, None] * np.abs(factor.values(k, points)))[32::64].max(axis=0)
    slack, fault = _BOUND_SLACK, "bound is below a weighted function's size."
    if _is_default(factor, "bound"):
        slack = _GRID_SLACK
        fault = "The default bound, a search on a grid, misses a narrow peak. Give the factor a method bound."
    expect((sizes <= slack * factor.bound(k)).all(), factor, fault)


def _derivatives(factor: Factor, k: Ints, x: Floats) -> None:
    """A difference across a jump or a kink means nothing, so a fault counts only if it also shows a little aside."""
    if factor.discrete:
        return
    u = np.random.default_rng(0).uniform(0.02, 0.98, len(x))
    gaps = np.minimum(*(_slope_gaps(factor, k, factor.from_uniform(each)) for each in (u, u + _ASIDE)))
    point, function = np.unravel_index(np.argmax(gaps), gaps.shape)
    where = f"function {k[function]} near {factor.from_uniform(u)[point]:.4g}"
    fault = f"derivatives must be those of values, and are not for {where}."
    if _is_default(factor, "derivatives"):
        fault = f"The default derivatives cannot follow {where}. Give the factor a method derivatives."
    expect(gaps.max() <= _DIFFERENCES, factor, f"{fault} (Off by {gaps.max():.2g}.)")


def _slope_gaps(factor: Factor, k: Ints, x: Floats) -> Floats:
    """Return how far the derivatives are from difference quotients, over their size, in shape (len(x), len(k))."""
    (low, high), width = factor.support, float(np.ptp(x))
    step = np.minimum(1e-6 * width, 1e-4 * np.minimum(x - low, high - x))
    above, below = x + step, x - step
    apart, gaps = above > below, np.zeros((len(x), len(k)))
    above, below = above[apart], below[apart]
    upper, lower, distance = factor.values(k, above), factor.values(k, below), (above - below)[:, None]
    quotients, rounding = (upper - lower) / distance, _ROUNDING * np.abs(upper) / distance
    slopes = np.asarray(factor.derivatives(k, (above + below) / 2))
    expect(slopes.shape == quotients.shape, factor, "derivatives must have shape (len(x), len(k)).")
    gaps[apart] = width * (np.abs(slopes - quotients) - rounding) / max(1, width * np.abs(quotients).max(initial=0))
    return gaps


def _recurrence(factor: Factor, k: Ints, x: Floats) -> None:
    if (recurrence := factor.recurrence(int(np.abs(k).max()))) is not None:
        expect_close(recurrence.values(k, x), factor.values(k, x), _EXACT, factor, "The recurrence must give values.")


def _form(factor: Factor, k: Ints, x: Floats) -> None:
    if (form := factor.trigonometric_form) is None:
        return
    t, harmonics = np.random.default_rng(0).random(200), form.harmonic(k)
    distinct = np.unique(np.abs(harmonics) if form.even else harmonics)
    expect(len(distinct) == len(k), factor, "No two indices may share a harmonic of the trigonometric form.")
    waves: Values = np.exp(2j * np.pi * np.outer(t, harmonics))
    waves = np.where(harmonics, np.sqrt(2), 1) * waves.real if form.even else waves
    table = factor.values(k, form.from_torus(t))
    phases = (waves.conj() * table).sum(axis=0) / (np.abs(waves) ** 2).sum(axis=0)
    fault = "Seen through trigonometric_form, each function must be a multiple of its harmonic. Mend or delete it."
    expect_close(table, waves * phases, _EXACT, factor, fault)
    expect_close(np.abs(phases), np.ones(len(k)), _EXACT, factor, "from_torus must lead to the factor's measure.")


def _state(factor: Factor, k: Ints, x: Floats) -> None:
    inner = _unmoved(factor)
    try:
        copy = type(inner).from_state(json.loads(json.dumps(inner.state(), default=plain)))
    except (TypeError, ValueError, KeyError) as error:
        raise ConformanceError(
            f"{factor!r}: from_state must take state() after a trip through JSON: {error}"
        ) from error
    u = np.linspace(0.1, 0.9, 9)
    copies = [copy]
    try:
        pickle.dumps(type(inner))
    except (pickle.PicklingError, AttributeError):
        pass  # pickle cannot find a class that no module holds, such as one made in a function
    else:
        copies.append(pickle.loads(pickle.dumps(inner)))
    for each in copies:
        fault = "A saved or pickled factor must come back the same. Check state and from_state."
        expect_close(each.from_uniform(u), points := inner.from_uniform(u), _EXACT, factor, fault)
        expect_close(each.values(k, points), inner.values(k, points), _EXACT, factor, fault)
