"""A short expansion as a formula, multiplied out and in the inputs' own names."""

from __future__ import annotations

import keyword
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import product

import numpy as np

from orthosift import ArgumentError, Expansion
from orthosift.plugin import Floats, Ints, Values, norms, printable, whole_number

from ._calls import Call
from ._caveats import accuracy, curves, output_units, validity
from ._excerpt import Excerpt, Outputs, excerpt
from ._plan import real_terms
from ._steps import Step, flattened, width
from ._symbols import ONE, Sum, Symbol, symbolic
from ._text import limits

_MOST_TERMS = 200  # over all outputs: about two pages
_MOST_PRODUCTS = 200_000  # while multiplying out: about a second
_SPARE_DIGITS = 2  # that powers of the inputs themselves may need beyond those of centred ones, and still be chosen
_ROUNDING = 1e-14  # of the largest product: what is left where products cancel
_DIGITS = 6  # of the standard deviation, for a formula that is not shortened
_STEP = 0.5  # of the error: rounding to such steps adds at most a seventh of it in RMS, and so 1% to the whole
_PART = 0.1  # of the error is left to a part of some pieces, since a link may magnify it
_ALL_DIGITS = 17
_WIDTH = 100
_FUNCTIONS = {"clip", "cos", "log", "phi", "pi", "score", "sin"}


@dataclass(frozen=True)
class _Written:
    """One output: its coefficients by product of symbols, rounded, and a count of digits to compare forms by."""

    terms: dict[tuple[Symbol, ...], float]
    digits: int


def formula(
    expansion: Expansion,
    digits: int | None = None,
    *,
    outputs: Outputs = None,
    terms: int | None = None,
    tolerance: float | None = None,
) -> str:
    """Return a short expansion as a formula in Python's notation, with one equation for each output.

    Polynomials are multiplied out, in the inputs themselves or, where that is shorter or better conditioned, in
    centred ones that the first lines define. With pieces, each gate and part has its own equation first. Unless the
    formula is exact, comments state its error and the ranges in which it holds.

    Parameters
    ----------
    expansion
        At most 200 terms, counted over all outputs, after any shortening.
    digits
        The formula is right to about this many digits of an output's standard deviation. Smaller terms are left out.
        By default 6, or for a shortened formula as many as its error supports.
    outputs
        The quantities or outputs to write, by name or position. By default all.
    terms
        Keep only so many of the largest terms.
    tolerance
        Or keep the fewest whose RMS distance from the whole expansion is within this share of each output's standard
        deviation.

    Examples
    --------
    >>> import orthosift as osf
    >>> basis = osf.basis("legendre", bounds={"width": (0, 2), "height": (-1, 1)})
    >>> print(formula(osf.Expansion(basis, [[0, 0], [0, 1], [1, 1]], [5, 3**0.5, 1])))
    y = 5 + 3*width*height
    """
    chosen = excerpt(expansion, outputs, terms, tolerance)
    expansion = chosen.expansion
    series, steps = flattened(expansion)
    indices, coefficients = real_terms(series)
    if (count := np.count_nonzero(coefficients) if steps else coefficients.size) > _MOST_TERMS:
        raise ArgumentError(
            f"A formula of {count:,} terms cannot be read; the limit is {_MOST_TERMS}. Shorten it by a tolerance "
            "or to a number of terms, take fewer outputs, or export code or a spreadsheet."
        )
    d, m, taken = indices.shape[1], width(expansion), _FUNCTIONS | ({"exp"} if steps else set())
    spare = [f"x{j}" for j in range(d)] + ([f"y{j}" for j in range(m)] if m > 1 else ["y"])
    given = [*expansion.names, *(expansion.output_names or spare[d:])]
    for quantity in expansion.quantities:
        if quantity.coordinate is not None and quantity.name.isidentifier():
            for k, j in enumerate(quantity.outputs):
                spare[d + j] = f"{quantity.name}_{k}"
    names = [_identifier(name, other, taken) for name, other in zip(given, spare, strict=True)]
    centred = [_identifier(f"u_{name}", "u", taken) for name in names[:d]]
    spreads = norms(coefficients[indices.any(axis=1)])
    precision = _digits_for(tolerance) if digits is None else whole_number("digits", digits)
    allowed = _allowed_errors(chosen, tolerance, spreads, steps) if digits is None else np.zeros(len(spreads))
    plain = _written(_multiply_out(expansion, indices, coefficients, names, [None] * d), spreads, precision, allowed)
    scaled = _written(_multiply_out(expansion, indices, coefficients, names, centred), spreads, precision, allowed)
    is_longer = sum(len(each.terms) for each in plain) > sum(len(each.terms) for each in scaled)
    cancels = any(one.digits > other.digits + _SPARE_DIGITS for one, other in zip(plain, scaled, strict=True))
    written = scaled if is_longer or cancels else plain
    lines = [f"# {line}" for line in _caveats(chosen, names)]
    lines += [f"# {name} is {text!r}" for name, text in zip(names, given, strict=True) if name != text]
    definitions = {symbol.definition: None for output in written for term in output.terms for symbol in term}
    lines += [line for definition in definitions for line in definition]
    gates = {step.gate for step in steps}
    columns = names[d:] + [
        _identifier(name, name, taken)
        for name in (f"{'gate' if j in gates else 'part'}{j - m + 1}" for j in range(m, len(written)))
    ]
    joined = {step.target for step in steps if step.target != step.below}
    for j in range(m, len(written)):
        if j not in joined:
            lines += _equation(columns[j], written[j])
    for step in steps:
        lines += _joining(step, columns, allowed[:m].min())
    for j, name in enumerate(names[d:]):
        if j not in joined:
            lines += _equation(name, written[j])
        if (ends := limits(expansion)) != (None, None):
            lines.append(f"{name} = clip({name}, {ends[0]}, {ends[1]})")
    return "\n".join(map(printable, lines))


def _caveats(chosen: Excerpt, names: list[str]) -> Iterator[str]:
    """Yield the error, the valid ranges and the units. An exact formula of plain numbers needs none."""
    e, errors = chosen.expansion, chosen.errors
    is_changed = any(finding.kind == "what-if" for finding in e.findings)
    if chosen.is_shortened or is_changed or e.units or (errors is not None and errors.max() > 10.0**-_DIGITS):
        yield from accuracy(chosen)
        yield "Valid for:"
        yield from (f"  {name}: {validity(e, j)}" for j, name in enumerate(names[: len(e.names)]))
        units = zip(names[len(e.names) :], output_units(e), strict=True)
        yield from (f"{name} is in {unit}" for name, unit in units if unit)
        yield from curves(e)


def _digits_for(tolerance: float | None) -> int:
    return _DIGITS if tolerance is None else max(_DIGITS, 2 - math.floor(math.log10(tolerance)))


def _allowed_errors(chosen: Excerpt, tolerance: float | None, spreads: Floats, steps: list[Step]) -> Floats:
    """Return the RMS error beside which rounding must not show, for each column with these `spreads`; 0 if unknown."""
    if not chosen.is_shortened or chosen.errors is None:
        return np.zeros(len(spreads))
    errors = np.minimum(chosen.errors, tolerance or 1)
    own = errors * chosen.spreads
    # A gate that is off by a share p puts about p of the points on the wrong side, which is an RMS error of its root.
    gates = {step.gate for step in steps}
    nested = [
        errors.min() ** 2 * spreads[j] if j in gates else min(own.min(), errors.min() * spreads[j] or np.inf)
        for j in range(len(own), len(spreads))
    ]
    return np.append(own, _PART * np.array(nested))


def _joining(step: Step, columns: list[str], allowed: float) -> Iterator[str]:
    name, value = columns[step.target], columns[step.below]
    if step.gate is not None and step.above is not None:
        gate = columns[step.gate]
        yield f"{name} = ({gate} > 0)*{columns[step.above]} + ({gate} <= 0)*{value}"
        value = name
    if step.call is not None or step.gate is None:
        yield f"{name} = {_applied(step.call, value, _link_digits(step.call, allowed))}"


def _link_digits(call: Call | None, allowed: float) -> int:
    """Return the digits that a link's constants need, if the outputs may be off by `allowed`."""
    if call is None or call.routine == "clip" or not allowed:
        return _ALL_DIGITS
    size = max(abs(call.arguments[0]), abs(call.arguments[1]), allowed)
    return min(math.ceil(math.log10(size / (_PART * _STEP * allowed))) + 1, _ALL_DIGITS)


def _significant(number: float) -> int:
    return len(Decimal(repr(number)).normalize().as_tuple().digits)


def _rounded(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")


def _applied(call: Call | None, t: str, digits: int) -> str:
    """Return a step's routine as a formula in `t`."""
    if call is None:
        return t
    t = _applied(call.inner, t, digits)
    match call.routine, [_rounded(number, digits) for number in call.arguments]:
        case "line", [_, slope, value]:
            return f"({slope!r}*{t} + {value!r})"
        case "logistic", [low, high]:
            return f"{low!r} + {_rounded(high - low, digits)!r}/(1 + exp(-{t}))"
        case "exponential", [centre, bound, reach]:
            unit = _rounded(centre - bound, digits)
            t = f"{t}/{unit!r}"
            power = f"exp(clip({t}, None, {reach!r}))*clip(1 + {t} - {reach!r}, 1, None)"
            return f"{bound!r} + {unit!r}*{power}"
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
        raise ArgumentError("The terms are too long when multiplied out. Keep fewer, or export code.")
    totals: dict[tuple[Symbol, ...], Floats] = defaultdict(lambda: np.zeros(coefficients.shape[1]))
    for term, coefficient in zip(terms, coefficients, strict=True):
        for choice in product(*(each.items() for each in term)):
            symbols = tuple(symbol for symbol, _ in choice if symbol is not ONE)
            totals[symbols] += (coefficient * math.prod(multiple for _, multiple in choice)).real
    return totals


def _written(totals: dict[tuple[Symbol, ...], Floats], spreads: Floats, digits: int, allowed: Floats) -> list[_Written]:
    """Round each column to these digits of its spread, or further if it is `allowed` more error than that."""
    products = sorted(totals, key=lambda symbols: (len(symbols), [symbol.text for symbol in symbols]))
    scales = np.array([math.prod(symbol.size for symbol in symbols) for symbols in products])
    outputs = []
    for own, spread, error in zip(np.array([totals[symbols] for symbols in products]).T, spreads, allowed, strict=True):
        size = np.abs(own) * scales
        unit = spread or size.max() or 1
        kept = np.flatnonzero(size > max(0.1 * 10.0**-digits * unit, _ROUNDING * size.max()))
        needed = min(_ALL_DIGITS, digits + math.ceil(math.log10(max(size.max() / unit, 1))))
        if error > 10.0**-digits * spread:
            steps = _STEP * error / math.sqrt(len(kept) or 1) / scales
            terms = {products[i]: round(float(own[i]), -math.floor(math.log10(steps[i]))) for i in kept}
            needed = sum(map(_significant, terms.values()))
        else:
            terms = {products[i]: _rounded(own[i], needed) for i in kept}
        outputs.append(_Written({symbols: value for symbols, value in terms.items() if value}, needed))
    return outputs


def _equation(name: str, output: _Written) -> Iterator[str]:
    words = []
    for symbols, value in output.terms.items():
        number = repr(abs(value)).removesuffix(".0")
        number = min(number, np.format_float_scientific(abs(value), trim="-"), key=len) if abs(value) >= 1e6 else number
        factors = ([] if number == "1" and symbols else [number]) + [symbol.text for symbol in symbols]
        words.append(f"{'-' if value < 0 else '+'} {'*'.join(factors)}")
    first, *rest = words or ["+ 0"]
    words = [first[2:] if first[0] == "+" else f"-{first[2:]}", *rest]
    if len(line := f"{name} = {' '.join(words)}") <= _WIDTH:
        yield line
    else:
        yield from (f"{name} = (", *(f"    {word}" for word in words), ")")
