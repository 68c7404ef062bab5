"""One input's functions as sums of what a formula can show: powers, cosines, sines and tests for a label."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.polynomial import Polynomial

from orthosift.plugin import Factor, Floats, Ints, Recurrence

from ._caveats import possible_labels
from ._forms import probes, straight, waves

_HIGHEST = 20  # degree: beyond it, powers cancel in more digits than a float has
_LEVELS = np.linspace(0.01, 0.99, 25)  # quantiles at which a variable is compared with the normal score
_ALIKE = 1e-9  # relative distance up to which a variable counts as a logarithm or a normal score


@dataclass(frozen=True)
class Symbol:
    """A function of one input: its text, its RMS size, and the lines that define or explain it."""

    text: str
    size: float
    definition: tuple[str, ...] = ()


ONE = Symbol("", 1.0)
Sum = dict[Symbol, complex]


def symbolic(factor: Factor, k: Ints, name: str, scaled_name: str | None) -> list[Sum]:
    """Return each function `k` of the input `name`. With a `scaled_name`, powers are those of a centred variable."""
    if factor.labels is not None:
        return _labels(factor, factor.labels, k, name)
    found = _powers(factor, k, name, scaled_name) or _waves(factor, k, name)
    note = (f"# phi(k, {name}) is function k of {factor!r}",)
    return found or [{Symbol(f"phi({index}, {name})", 1.0, note): 1} for index in k.tolist()]


def _labels(factor: Factor, labels: tuple[str, ...], k: Ints, name: str) -> list[Sum]:
    """The first label is the baseline."""
    positions = possible_labels(factor)
    tests = [Symbol(f"({name} == {labels[position]!r})", 1.0) for position in positions[1:]]
    return [
        {ONE: values[0]} | {test: step for test, step in zip(tests, values[1:] - values[0], strict=True) if step}
        for values in factor.values(k, positions.astype(float)).T
    ]


def _waves(factor: Factor, k: Ints, name: str) -> list[Sum] | None:
    if (form := waves(factor, k)) is None or form.real.inner is None:
        return None
    (start, slope, _), (harmonics,) = form.real.inner.arguments, form.real.arguments
    period, sums = 1 / slope, []
    for harmonic, multiple in zip(harmonics.tolist(), np.broadcast_to(form.multiples, k.shape), strict=True):
        angle = f"{2 * abs(harmonic)}*pi*{_shifted(name, start)}" + ("" if period == 1 else f"/{period:.15g}")
        sine = {} if form.imaginary is None else {Symbol(f"sin({angle})", 1.0): 1j * np.sign(harmonic) * multiple}
        sums.append({Symbol(f"cos({angle})", 1.0): multiple} | sine)
    return sums


def _powers(factor: Factor, k: Ints, name: str, scaled_name: str | None) -> list[Sum] | None:
    degree = int(k.max())
    if factor.is_complex or k.min() < 0 or degree > _HIGHEST or (rule := factor.recurrence(degree)) is None:
        return None
    if (found := _variable(factor, rule, name)) is None:
        return None
    text, definition, (centre, slope, value) = found
    x, weights = factor.quadrature(degree)
    v = (rule.variable(x).real - value) / slope + centre
    t = (Polynomial([0, 1]) - centre) * slope + value
    if scaled_name is not None:
        middle, scale = _round_scale(v, weights, factor.support if text == name else (-np.inf, np.inf))
        if (middle, scale) != (0, 1):
            definition = (*definition, f"{scaled_name} = {_shifted(text, middle)}/{scale:.15g}")
            text, v, t = scaled_name, (v - middle) / scale, t(Polynomial([middle, scale]))
    symbols = [ONE] + [
        Symbol(text if n == 1 else f"{text}**{n}", float(np.sqrt(weights @ v ** (2 * n))), definition)
        for n in range(1, degree + 1)
    ]
    polynomials = [Polynomial([0]), Polynomial([1])]
    for a, b, c in zip(rule.a[:degree], rule.b[:degree], rule.c[:degree], strict=True):
        polynomials.append((a * t + b) * polynomials[-1] - c * polynomials[-2])
    return [{s: c for s, c in zip(symbols, polynomials[index + 1].coef, strict=False) if c} for index in k]


def _variable(
    factor: Factor, rule: Recurrence, name: str
) -> tuple[str, tuple[str, ...], tuple[float, float, float]] | None:
    """Return the text of what the recurrence's variable is a straight line in, a note on that, and the line."""
    x = probes(factor)
    if line := straight(x, rule.variable(x).real):
        return name, (), line
    x = factor.from_uniform(_LEVELS)
    t = rule.variable(x).real
    if (x > 0).all() and len(set(x)) > 2 and (line := straight(np.log(x), t, _ALIKE)):
        return f"log({name})", (), line
    if line := straight(np.array([NormalDist().inv_cdf(level) for level in _LEVELS]), t, _ALIKE):
        return f"score({name})", (f"# score({name}) is the standard normal value of the same rank in {factor!r}",), line
    return None


def _round_scale(v: Floats, weights: Floats, support: tuple[float, float]) -> tuple[float, float]:
    """Return short numbers near the middle and half the width of the support, or else the mean and the spread."""
    middle, scale = (support[0] + support[1]) / 2, (support[1] - support[0]) / 2
    if not math.isfinite(scale):
        middle = float(weights @ v)
        scale = float(np.sqrt(weights @ (v - middle) ** 2))
    decimals = 2 - math.floor(math.log10(scale))
    return round(middle, decimals), round(scale, decimals)


def _shifted(text: str, by: float) -> str:
    return f"({text} {'-' if by > 0 else '+'} {abs(by):.15g})" if by else text
