"""A short expansion as a formula, multiplied out and in the inputs' own names."""

from __future__ import annotations

import keyword
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from orthosift import ArgumentError, Expansion
from orthosift.plugin import Floats, Ints, Values, printable, whole_number

from ._calls import Call
from ._plan import real_terms
from ._steps import Step, flattened, width
from ._symbols import ONE, Sum, Symbol, symbolic
from ._text import limits

_MOST_TERMS = 200  # over all outputs: about two pages
_MOST_PRODUCTS = 200_000  # while multiplying out: about a second
_SPARE_DIGITS = 2  # that powers of the inputs themselves may need beyond those of centred ones, and still be chosen
_ROUNDING = 1e-14  # of the largest product: what is left where products cancel
_WIDTH = 100
_FUNCTIONS = {"clip", "cos", "log", "phi", "pi", "score", "sin"}


@dataclass(frozen=True)
class _Written:
    """One output: its coefficients by product of symbols, and the digits that each needs."""

    terms: dict[tuple[Symbol, ...], float]
    digits: int


def formula(expansion: Expansion, digits: int = 6) -> str:
    """Return a short expansion as a formula in Python's notation, with one equation for each output.

    Polynomials are multiplied out, in the inputs themselves or, where that is shorter or better conditioned, in
    centred ones that the first lines define. With pieces, each gate and part has its own equation first.

    Parameters
    ----------
    expansion
        At most 200 terms, counted over all outputs. `Expansion.truncate` shortens one.
    digits
        The formula is right to about this many digits of an output's standard deviation. Smaller terms are left out.

    Examples
    --------
    >>> import orthosift as osf
    >>> basis = osf.basis("legendre", bounds={"width": (0, 2), "height": (-1, 1)})
    >>> print(formula(osf.Expansion(basis, [[0, 0], [0, 1], [1, 1]], [5, 3**0.5, 1])))
    y = 5 + 3*width*height
    """
    digits = whole_number("digits", digits)
    series, steps = flattened(expansion)
    indices, coefficients = real_terms(series)
    if (count := np.count_nonzero(coefficients) if steps else coefficients.size) > _MOST_TERMS:
        raise ArgumentError(
            f"A formula of {count:,} terms cannot be read; the limit is {_MOST_TERMS}. Keep the largest "
            "with truncate (--terms in the command), take one output, or export code."
        )
    d, m, taken = indices.shape[1], width(expansion), _FUNCTIONS | ({"exp"} if steps else set())
    spare = [f"x{j}" for j in range(d)] + ([f"y{j}" for j in range(m)] if m > 1 else ["y"])
    given = [*expansion.names, *(expansion.output_names or spare[d:])]
    names = [_identifier(name, other, taken) for name, other in zip(given, spare, strict=True)]
    centred = [_identifier(f"u_{name}", "u", taken) for name in names[:d]]
    varying = coefficients[indices.any(axis=1)]
    plain = _written(_multiply_out(expansion, indices, coefficients, names, [None] * d), varying, digits)
    scaled = _written(_multiply_out(expansion, indices, coefficients, names, centred), varying, digits)
    is_longer = sum(len(each.terms) for each in plain) > sum(len(each.terms) for each in scaled)
    cancels = any(one.digits > other.digits + _SPARE_DIGITS for one, other in zip(plain, scaled, strict=True))
    outputs = scaled if is_longer or cancels else plain
    lines = [f"# {name} is {text!r}" for name, text in zip(names, given, strict=True) if name != text]
    definitions = {symbol.definition: None for output in outputs for term in output.terms for symbol in term}
    lines += [line for definition in definitions for line in definition]
    gates = {step.gate for step in steps}
    columns = names[d:] + [
        _identifier(name, name, taken)
        for name in (f"{'gate' if j in gates else 'part'}{j - m + 1}" for j in range(m, len(outputs)))
    ]
    joined = {step.target for step in steps if step.target != step.below}
    for j in range(m, len(outputs)):
        if j not in joined:
            lines += _equation(columns[j], outputs[j])
    for step in steps:
        lines += _joining(step, columns)
    for j, name in enumerate(names[d:]):
        if j not in joined:
            lines += _equation(name, outputs[j])
        if (ends := limits(expansion)) != (None, None):
            lines.append(f"{name} = clip({name}, {ends[0]}, {ends[1]})")
    return "\n".join(map(printable, lines))


def _joining(step: Step, columns: list[str]) -> Iterator[str]:
    name, value = columns[step.target], columns[step.below]
    if step.gate is not None and step.above is not None:
        gate = columns[step.gate]
        yield f"{name} = ({gate} > 0)*{columns[step.above]} + ({gate} <= 0)*{value}"
        value = name
    if step.call is not None or step.gate is None:
        yield f"{name} = {_applied(step.call, value)}"


def _applied(call: Call | None, t: str) -> str:
    """Return a step's routine as a formula in `t`."""
    if call is None:
        return t
    t = _applied(call.inner, t)
    match call.routine, [float(number) for number in call.arguments]:
        case "line", [_, slope, value]:
            return f"({slope!r}*{t} + {value!r})"
        case "logistic", [low, high]:
            return f"{low!r} + {high - low!r}/(1 + exp(-{t}))"
        case "exponential", [centre, bound, reach]:
            t = f"{t}/{centre - bound!r}"
            power = f"exp(clip({t}, None, {reach!r}))*clip(1 + {t} - {reach!r}, 1, None)"
            return f"{bound!r} + {centre - bound!r}*{power}"
    return f"{call.routine}({', '.join([t, *map(repr, call.arguments)])})"


def _identifier(name: str, other: str, taken: set[str]) -> str:
    """Return `name` if a formula can hold it and it is free, or else a free variant of `other`; and take that."""
    if not name.isidentifier() or keyword.iskeyword(name) or name in taken:
        name = other
    while name in taken:
        name += "_"
    taken.add(name)
    return name


def _multiply_out(
    expansion: Expansion, indices: Ints, coefficients: Values, names: list[str], centred: Sequence[str | None]
) -> dict[tuple[Symbol, ...], Floats]:
    """Return each product of symbols with its real coefficient in each output."""
    sums: dict[tuple[int, int], Sum] = {}
    for j in np.flatnonzero(indices.any(axis=0)).tolist():
        k = np.setdiff1d(indices[:, j], [0]).astype(np.int64)
        found = symbolic(expansion.basis.factors[j], k, names[j], centred[j])
        sums |= {(j, index): each for index, each in zip(k.tolist(), found, strict=True)}
    terms = [[sums[j, index] for j, index in enumerate(row) if index] for row in indices.tolist()]
    if sum(math.prod(map(len, term)) for term in terms) > _MOST_PRODUCTS:
        raise ArgumentError("The terms are too long when multiplied out. Keep fewer with truncate, or export code.")
    totals: dict[tuple[Symbol, ...], Floats] = defaultdict(lambda: np.zeros(coefficients.shape[1]))
    for term, coefficient in zip(terms, coefficients, strict=True):
        for choice in product(*(each.items() for each in term)):
            symbols = tuple(symbol for symbol, _ in choice if symbol is not ONE)
            totals[symbols] += (coefficient * math.prod(multiple for _, multiple in choice)).real
    return totals


def _written(totals: dict[tuple[Symbol, ...], Floats], varying: Values, digits: int) -> list[_Written]:
    """Drop the products that do not show in these digits of the spread, which the `varying` coefficients give."""
    products = sorted(totals, key=lambda symbols: (len(symbols), [symbol.text for symbol in symbols]))
    values = np.array([totals[symbols] for symbols in products])
    sizes = np.abs(values) * np.array([math.prod(symbol.size for symbol in symbols) for symbols in products])[:, None]
    outputs = []
    for own, size, spread in zip(values.T, sizes.T, np.linalg.norm(varying, axis=0), strict=True):
        spread = spread or size.max() or 1
        kept = np.flatnonzero(size > max(0.1 * 10.0**-digits * spread, _ROUNDING * size.max()))
        cancelled = max(0, math.ceil(math.log10(max(size.max() / spread, 1))))
        outputs.append(_Written({products[i]: float(own[i]) for i in kept}, min(17, digits + cancelled)))
    return outputs


def _equation(name: str, output: _Written) -> Iterator[str]:
    words = []
    for symbols, value in output.terms.items():
        number = f"{abs(value):.{output.digits}g}"
        factors = ([] if number == "1" and symbols else [number]) + [symbol.text for symbol in symbols]
        words.append(f"{'-' if value < 0 else '+'} {'*'.join(factors)}")
    first, *rest = words or ["+ 0"]
    words = [first[2:] if first[0] == "+" else f"-{first[2:]}", *rest]
    if len(line := f"{name} = {' '.join(words)}") <= _WIDTH:
        yield line
    else:
        yield from (f"{name} = (", *(f"    {word}" for word in words), ")")
