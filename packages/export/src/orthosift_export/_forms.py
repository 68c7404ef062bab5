"""How one input's functions are computed, from what its factor declares and never from its name."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from orthosift import ArgumentError
from orthosift.plugin import Factor, Floats, Ints, Values

from ._calls import Call
from ._splines import Function, from_pieces, reach, tabulate, within_reach

_LEVELS = (np.arange(61) + 0.618) / 61.3  # quantiles at which a form is tried; no jump of a dyadic family is among them
_STRAIGHT = 1e-14  # the relative distance from a line that rounding explains
_AGREEMENT = 1e-6  # of a function's size: a form that is further off than this comes from a wrong declaration


@dataclass(frozen=True)
class Form:
    """Some functions of one input: each is its multiple times a row of `real` + i `imaginary`."""

    real: Call
    imaginary: Call | None = None
    multiples: Values | float = 1.0

    def __call__(self, x: Floats) -> Values:
        rows = self.real(x) if self.imaginary is None else self.real(x) + 1j * self.imaginary(x)
        return np.asarray(rows.T * self.multiples)


def form_of(factor: Factor, k: Ints, name: str) -> Form:
    """Return the form of the functions `k`, which ascend and leave out 0. Errors speak of the input `name`."""
    form = _polynomials(factor, k) or waves(factor, k) or _pieces(factor, k) or _listed(factor, k)
    if form is None and (factor.trigonometric_form is not None or factor.recurrence(int(np.abs(k).max())) is not None):
        form = _tabulated(factor, k)
    if form is None:
        raise ArgumentError(
            f"The input {name!r} has the family {factor.name!r}, which cannot be exported: it declares no recurrence, "
            "trigonometric form or pieces. Add one to the family, or fit again with another."
        )
    x = factor.from_uniform(_LEVELS)
    wanted = factor.values(k, x)
    if not (np.abs(form(x) - wanted) <= _AGREEMENT * np.maximum(1, np.abs(wanted).max(axis=0))).all():
        raise ArgumentError(
            f"The input {name!r} has the family {factor.name!r}, whose declared form does not give its values. "
            "orthosift.testing.check_basis shows a wrong declaration. If the input's values crowd within rounding of "
            "one end, make the offset from that end the input."
        )
    return form


def probes(factor: Factor) -> Floats:
    """Return ascending values of an input, from one end of its reach to the other."""
    return np.union1d(reach(factor)[0], factor.from_uniform(_LEVELS))


def straight(x: Floats, t: Floats, tolerance: float = _STRAIGHT) -> tuple[float, float, float] | None:
    """Return a centre, the slope and the value at the centre, if `t` is a straight line in `x`."""
    with np.errstate(all="ignore"):
        centre, slope = x[0] / 2 + x[-1] / 2, (t[-1] - t[0]) / (x[-1] - x[0])
        value = t[0] + (centre - x[0]) * slope  # the centre as it was rounded
        error = np.abs((x - centre) * slope + value - t).max()
        is_straight = error <= tolerance * (np.abs(t).max() + abs(slope) * np.abs(x).max())
    return (float(centre), float(slope), float(value)) if is_straight else None


def _polynomials(factor: Factor, k: Ints) -> Form | None:
    if factor.is_complex or k[0] < 0 or (rule := factor.recurrence(degree := int(k[-1]))) is None:
        return None

    def variable(x: Floats) -> Floats:
        return np.asarray(rule.variable(x).real)

    x = probes(factor)
    if (line := straight(x, variable(x))) is not None:
        t = Call("line", within_reach(factor) if factor.periodic else None, *line)
    else:
        t = Call("spline", within_reach(factor), tabulate(variable, factor))
    steps = np.column_stack([rule.a[:degree], rule.b[:degree], rule.c[:degree]]).astype(np.float64)
    return Form(Call("recurrence", t, steps, k))


def waves(factor: Factor, k: Ints) -> Form | None:
    """Return cosines and sines, if the torus maps onto the input along a straight line."""
    if (form := factor.trigonometric_form) is None:
        return None
    t = _LEVELS / 2 if form.even else _LEVELS
    x = form.from_torus(t)
    if straight(x, t) is None:
        return None
    start, half = form.from_torus(np.array([0, 0.5]))
    turns, harmonics = Call("line", None, start, 0.5 / (half - start), 0), np.asarray(form.harmonic(k), np.int64)
    plain = Form(Call("cosines", turns, harmonics), None if form.even else Call("sines", turns, harmonics))
    waves = plain(x)
    multiples = (waves.conj() * factor.values(k, x)).sum(axis=0) / (np.abs(waves) ** 2).sum(axis=0)
    return Form(plain.real, plain.imaginary, multiples)


def _pieces(factor: Factor, k: Ints) -> Form | None:
    declared = [each for index in k.tolist() if (each := factor.pieces(index)) is not None]
    if len(declared) < len(k):
        return None
    degree, inner = max(degree for _, degree in declared), within_reach(factor) if factor.periodic else None
    breaks = [np.unique(np.asarray(points, float)) for points, _ in declared]
    calls = [
        _splines(inner, [from_pieces(one, factor, own, degree) for one, own in zip(functions, breaks, strict=True)])
        for functions in _parts(factor, k)
    ]
    return Form(calls[0], calls[1] if factor.is_complex else None)


def _listed(factor: Factor, k: Ints) -> Form | None:
    if not factor.discrete:
        return None
    x = np.unique(factor.quadrature(int(np.abs(k).max()))[0])
    values = factor.values(k, x)
    real, imaginary = (Call("lookup", None, np.column_stack([x, part])) for part in (values.real, values.imag))
    return Form(real, imaginary if factor.is_complex else None)


def _tabulated(factor: Factor, k: Ints) -> Form:
    """Return a table of each function, for a curved map from the torus or a complex recurrence."""
    inner = within_reach(factor)
    calls = [_splines(inner, [tabulate(one, factor) for one in functions]) for functions in _parts(factor, k)]
    return Form(calls[0], calls[1] if factor.is_complex else None)


def _splines(inner: Call | None, tables: list[Floats]) -> Call:
    return Call("splines", inner, np.vstack(tables), np.cumsum([len(table) for table in tables]))


def _parts(factor: Factor, k: Ints) -> list[list[Function]]:
    """Return the real parts of the functions `k` and then, if the factor is complex, their imaginary parts."""

    def value(part: str, index: int, x: Floats) -> Floats:
        return np.asarray(getattr(factor.values(np.array([index]), x)[:, 0], part))

    parts = ("real", "imag") if factor.is_complex else ("real",)
    return [[partial(value, part, index) for index in k.tolist()] for part in parts]
