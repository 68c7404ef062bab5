"""An expansion as one file of C99."""

from __future__ import annotations

import re
from collections.abc import Iterator
from importlib.resources import files
from typing import Any

import numpy as np

from orthosift import Expansion

from ._calls import Tables
from ._excerpt import Outputs, excerpt
from ._plan import Plan, plan
from ._steps import Step, flattened, routines, width
from ._text import check_name, description, limits, number_lines

_KEYWORDS = """alignas alignof asm auto bool break case char const constexpr continue default do double else enum extern
    false float for goto if inline int linux long main nullptr register restrict return short signed sizeof static
    struct switch true typedef typeof union unix unsigned void volatile while"""
_MATH = """acos acosh asin asinh atan atan2 atanh cbrt ceil copysign cos cosh drem erf erfc exp exp2 exp10 expm1 fabs
    fdim finite floor fma fmax fmin fmod frexp gamma hypot ilogb isinf isnan j0 j1 jn ldexp lgamma llrint llround log
    log10 log1p log2 logb lrint lround modf nan nearbyint nextafter nexttoward pow remainder remquo rint round scalb
    scalbln scalbn significand sin sincos sinh sqrt tan tanh tgamma trunc y0 y1 yn"""
# Macros of math.h, and the library's functions whose names a model might well have.
_LIBRARY = """HUGE_VAL INFINITY NAN double_t float_t fpclassify isfinite isnormal signbit abort abs clock close div exit
    fork free index labs link open pipe printf puts raise rand random read remove signal sleep system time wait write"""
_TAKEN = {*_KEYWORDS.split(), *_LIBRARY.split(), *(name + end for name in _MATH.split() for end in ("", "f", "l"))}

_REAL_SUM = """\
    for (long term = 0, i = 0; term < {terms}; term++) {{
        double a = 1;
        for (; i < {name}_ends[term]; i++) a *= re[{name}_rows[i]];
        for (long j = 0; j < {outputs}; j++) {sums}[j] += {name}_coefficients[term * {outputs} + j] * a;
    }}"""
_COMPLEX_SUM = """\
    for (long term = 0, i = 0; term < {terms}; term++) {{
        double a = 1, b = 0;
        for (; i < {name}_ends[term]; i++) {{
            const long row = {name}_rows[i];
            const double next = a * re[row] - b * im[row];
            b = a * im[row] + b * re[row];
            a = next;
        }}
        const double *c = {name}_coefficients + 2 * term * {outputs};
        for (long j = 0; j < {outputs}; j++) {sums}[j] += c[2 * j] * a - c[2 * j + 1] * b;
    }}"""


def c_source(
    expansion: Expansion,
    name: str = "model",
    *,
    outputs: Outputs = None,
    terms: int | None = None,
    tolerance: float | None = None,
) -> str:
    """Return a file of C99 that defines ``void name(const double *x, double *y)``, and needs only ``math.h``.

    The function reads one point from `x`, with a label as its position, and writes the outputs to `y` in order. It
    allocates nothing and keeps no state, so several threads may call it at once. `formula` describes the options.

    Raises
    ------
    ArgumentError
        If the values are complex, the name is unfit, or a family declares no form that can be exported.

    Examples
    --------
    >>> import orthosift as osf
    >>> e = osf.Expansion(osf.basis("legendre", 2), [[0, 0], [1, 2]], [5.0, 3.0])
    >>> "void beam(const double *x, double *y)" in c_source(e, "beam")
    True
    """
    check_name(name, _TAKEN, "C")
    chosen = excerpt(expansion, outputs, terms, tolerance)
    expansion = chosen.expansion
    series, steps = flattened(expansion)
    planned, tables = plan(series), Tables(f"{name}_table")
    body = list(_body(expansion, planned, steps, name, tables))
    used = planned.paths != 0
    used[:, 0] = True  # the constant term lists row 0, so that no array is empty
    arrays = {"ends": np.cumsum(used.sum(axis=1)), "rows": planned.paths[used], "coefficients": planned.numbers}
    signature = f"void {name}(const double *x, double *y)"
    parts = [
        "\n".join(["/*", *(f" * {_comment(line)}".rstrip() for line in description(chosen, "x[{}]", "y[{}]")), " */"]),
        "#include <math.h>",
        f"{signature};",
        *_routines(planned.routines | routines(steps), name),
        *(_array(table, array) for table, array in tables.arrays.items()),
        "/* Each term is the product of its rows of the table, which end before its entry in ends. */",
        *(_array(f"{name}_{part}", array) for part, array in arrays.items()),
        "\n".join([signature, "{", *body, "}"]),
    ]
    return "\n\n".join(parts) + "\n"


def _body(expansion: Expansion, planned: Plan, steps: list[Step], name: str, tables: Tables) -> Iterator[str]:
    def array(values: Any) -> str:
        return ", ".join([tables.name(values), *map(str, values.shape)])

    terms, outputs = planned.coefficients.shape
    yield f"    double re[{planned.rows}] = {{1}};"
    if planned.is_complex:
        yield f"    double im[{planned.rows}] = {{0}};"
    if not planned.inputs:
        yield "    (void)x;"
    for each in planned.inputs:
        for part, call in ("re", each.form.real), ("im", each.form.imaginary):
            if call is not None:
                yield f"    {call.text(name, f'x[{each.position}]', array, f'{part} + {each.first}')};"
    sums = "s" if steps else "y"
    if steps:
        yield f"    double s[{outputs}]; /* the outputs, then the gates and the parts that give them */"
    yield f"    for (long j = 0; j < {outputs}; j++) {sums}[j] = 0;"
    yield (_COMPLEX_SUM if planned.is_complex else _REAL_SUM).format(name=name, terms=terms, outputs=outputs, sums=sums)
    outputs = width(expansion)
    if steps:
        yield from (f"    {step.text('s[{}]', '{gate} > 0 ? {above} : {below}', name)};" for step in steps)
        yield f"    for (long j = 0; j < {outputs}; j++) y[j] = s[j];"
    for beyond, limit in zip("<>", limits(expansion), strict=True):
        if limit is not None:
            yield f"    for (long j = 0; j < {outputs}; j++) y[j] = y[j] {beyond} {limit!r} ? {limit!r} : y[j];"


def _routines(wanted: set[str], name: str) -> Iterator[str]:
    for routine in files(__package__).joinpath("routines.c").read_text(encoding="utf-8").strip().split("\n\n")[1:]:
        if re.findall(r"NAME_(\w+)", routine)[0] in wanted:
            yield routine.replace("NAME_", f"{name}_")


def _array(name: str, array: Any) -> str:
    kind, numbers = "double" if array.dtype.kind == "f" else "long", ",\n    ".join(number_lines(array, ", "))
    return f"static const {kind} {name}[] = {{\n    {numbers}\n}};"


def _comment(line: str) -> str:
    """Put a backslash inside whatever would end a comment, open one, or be a trigraph."""
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", r"\\", line)
