"""An expansion as one Python module that needs only NumPy."""

from __future__ import annotations

import builtins
import inspect
import keyword
import re
from collections.abc import Iterator
from typing import Any

from orthosift import Expansion

from . import _runtime
from ._calls import Tables
from ._excerpt import Outputs, excerpt
from ._plan import Plan, plan
from ._steps import Step, flattened, routines, width
from ._text import check_name, description, limits, number_lines

_TAKEN = {*keyword.kwlist, *dir(builtins), "np"}
_BLOCK = 2**19  # numbers in the products for one block of points: a few megabytes

_NUMBERS = """\
def _numbers(kind, shape, text):
    return np.array(text.split(), kind).reshape(shape)"""

_FUNCTION = '''\
def {name}(x):
    """Return the values at rows of points, (n, {inputs}), in shape {shape}. One bare point gives one bare row."""
    x = np.asarray(x, float)
    if {wrong}:
        raise ValueError(f"The points have shape {{x.shape}}. Give shape (n, {inputs}).")
    points = x.reshape(-1, {inputs})
    y = np.empty((len(points), {outputs}))
    for start in range(0, len(points), {block}):
        table = _functions(points[start : start + {block}])
        products = table[_PATHS[:, 0]]
        for rows in _PATHS.T[1:]:
            products *= table[rows]
        y[start : start + {block}] = (products.T @ _COEFFICIENTS).real
{steps}    values = {result}
    return values[0] if x.ndim == {bare} else values'''


def python_source(
    expansion: Expansion,
    name: str = "model",
    *,
    outputs: Outputs = None,
    terms: int | None = None,
    tolerance: float | None = None,
) -> str:
    """Return a module that defines ``name(x)`` for rows of points, and imports only NumPy.

    The shapes are those of ``expansion(x)``. A label is passed as its position. `formula` describes the options.

    Raises
    ------
    ArgumentError
        If the values are complex, the name is unfit, or a family declares no form that can be exported.

    Examples
    --------
    >>> import orthosift as osf
    >>> e = osf.Expansion(osf.basis("chebyshev", 2), [[0, 0], [1, 1]], [5.0, 3.0])
    >>> exec(python_source(e, "beam"), module := {})
    >>> module["beam"]([[1.0, 0.5]])
    array([8.])
    """
    check_name(name, _TAKEN, "Python")
    chosen = excerpt(expansion, outputs, terms, tolerance)
    expansion = chosen.expansion
    series, steps = flattened(expansion)
    planned, tables = plan(series), Tables("_TABLE_")
    functions = "\n".join(_functions(planned, tables))
    arrays = [
        *(_array(table, array) for table, array in tables.arrays.items()),
        "# Each term is the product of its rows of the table.",
        _array("_PATHS", planned.paths),
        _array("_COEFFICIENTS", planned.numbers) + (".view(complex)" if planned.is_complex else ""),
    ]
    comment = "\n".join(f"# {line}".rstrip() for line in description(chosen, "x[:, {}]", "y[:, {}]"))
    parts = [
        f'{comment}\n\nimport numpy as np\n\n__all__ = ["{name}"]',
        _function(expansion, planned, steps, name),
        functions,
        *map(_routine, sorted(planned.routines | routines(steps))),
        _NUMBERS,
        "\n".join(arrays),
    ]
    return "\n\n\n".join(parts) + "\n"


def _function(expansion: Expansion, planned: Plan, steps: list[Step], name: str) -> str:
    inputs, (terms, outputs) = expansion.basis.dimension, planned.coefficients.shape
    several, (low, high) = expansion.coefficients.ndim == 2, limits(expansion)
    lines = [step.text("y[:, {}]", "np.where({gate} > 0, {above}, {below})", "") for step in steps]
    if steps:
        lines = ["# The later columns are the gates and the parts that give the outputs.", *lines]
        lines.append(f"y = y[:, :{width(expansion)}]")
    result = "y" if several else "y[:, 0]"
    wrong_shape = f"x.ndim not in (1, 2) or x.shape[-1] != {inputs}"
    return _FUNCTION.format(
        name=name,
        inputs=inputs,
        outputs=outputs,
        steps="".join(f"    {line}\n" for line in lines),
        shape=f"(n, {width(expansion)})" if several else "(n,)",
        wrong="x.shape[1:] not in ((), (1,))" if inputs == 1 else wrong_shape,
        block=max(16, _BLOCK // max(terms, planned.rows)),
        result=result if low is None and high is None else f"np.clip({result}, {low!r}, {high!r})",
        bare=0 if inputs == 1 else 1,
    )


def _functions(planned: Plan, tables: Tables) -> Iterator[str]:
    yield "def _functions(x):"
    yield '    """Return the table of the inputs\' functions, with a column for each point."""'
    yield f"    table = np.ones(({planned.rows}, len(x)), {'complex' if planned.is_complex else 'float'})"
    for each in planned.inputs:
        calls = [call for call in (each.form.real, each.form.imaginary) if call is not None]
        value = " + 1j * ".join(call.text("", f"x[:, {each.position}]", tables.name) for call in calls)
        yield f"    table[{each.first} : {each.first + len(each.indices)}] = {value}"
    yield "    return table"


def _routine(name: str) -> str:
    """Return a routine's source, without the annotations that would need an import."""
    signature, body = inspect.getsource(getattr(_runtime, f"_{name}")).rstrip().split("\n", 1)
    return re.sub(r"(:| ->) \w+", "", signature) + "\n" + body


def _array(name: str, array: Any) -> str:
    kind, numbers = "float" if array.dtype.kind == "f" else "int", "\n    ".join(number_lines(array, " "))
    return f'{name} = _numbers({kind}, {array.shape}, """\n    {numbers}\n""")'
