"""A Numba type for one number at each point of a block.

It is an LLVM vector, which the compiler maps to whatever vector registers the machine has. Unlike a loop that may or
may not be vectorised, it needs no check for overlapping arrays, keeps sums in registers, and compiles quickly.

Numba's cache does not watch this file: after a change here or in _layout.py, delete it from __pycache__.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir  # type: ignore[import-untyped, unused-ignore]
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ._layout import BUNDLE, LANES

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_BUNDLE = ir.VectorType(ir.DoubleType(), BUNDLE)
_FUSED = ("contract",)  # a product and a sum may become one instruction; nothing is reordered

Lanes = type("Lanes", (types.Type,), {"__module__": __name__})
_lanes = Lanes("OrthosiftLanes")
register_model(Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _intrinsic(typer: Callable[..., Any]) -> Any:
    return intrinsic(typer)


def _pointer(context: Any, builder: Any, kind: Any, array: Any, row: Any, vector: Any = _VECTOR) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [builder.mul(row, row.type(vector.count))]), vector.as_pointer())


def _pick(builder: Any, a: Any, b: Any, positions: Any) -> Any:
    mask = list(positions)
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(ir.IntType(32), len(mask)), mask))


@_intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """Return a row of a contiguous array, seen as rows of `LANES` numbers."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_pointer(context, builder, array, *args), align=8)

    return _lanes(array, types.intp), build


@_intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    """Write the row that `load` reads."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _pointer(context, builder, array, *args[:2]), align=8)

    return types.void(array, types.intp, _lanes), build


@_intrinsic
def spread(_: Any, number: Any) -> Any:
    """Return the same number at every point."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), args[0], ir.IntType(32)(0))
        return _pick(builder, first, first, [0] * LANES)

    return _lanes(types.float64), build


@_intrinsic
def multiply_complex(_: Any, array: Any, left: Any, right: Any, target: Any) -> Any:
    """Write the product of two complex numbers, each a pair of rows, to the pair at `target`.

    It goes through the block in bundles, since four whole rows are more than the registers hold.
    """

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def pair(row: Any, bundle: int) -> list[Any]:
            first = builder.bitcast(_pointer(context, builder, array, args[0], row), _BUNDLE.as_pointer())
            return [builder.gep(first, [row.type(bundle + part * LANES // BUNDLE)]) for part in range(2)]

        for bundle in range(LANES // BUNDLE):
            ar, ai, br, bi = (builder.load(where, align=8) for row in args[1:3] for where in pair(row, bundle))
            p, q, r, s = (builder.fmul(a, b, flags=_FUSED) for a, b in ((ar, br), (ai, bi), (ar, bi), (ai, br)))
            re, im = builder.fsub(p, q, flags=_FUSED), builder.fadd(r, s, flags=_FUSED)
            for value, where in zip((re, im), pair(args[3], bundle), strict=True):
                builder.store(value, where, align=8)

    return types.void(array, types.intp, types.intp, types.intp), build


@_intrinsic
def add_dots(_: Any, out: Any, bundle: Any, array: Any, row: Any, value: Any) -> Any:
    """Add the dot products of `value` with `BUNDLE` rows, from `row` on, to that many numbers of a contiguous `out`."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def dot(offset: int) -> Any:
            where = _pointer(context, builder, array, args[2], builder.add(args[3], args[3].type(offset)))
            numbers, total = builder.load(where, align=8), None
            for start in range(0, LANES, BUNDLE):
                a, b = (_pick(builder, v, v, range(start, start + BUNDLE)) for v in (numbers, args[4]))
                product = builder.fmul(a, b, flags=_FUSED)
                total = product if total is None else builder.fadd(total, product, flags=_FUSED)
            return total

        # Each round halves the vectors, and the lanes that one row takes up in them.
        sums, span = [dot(offset) for offset in range(BUNDLE)], 1
        while len(sums) > 1:
            low = [i + BUNDLE - span if i & span else i for i in range(BUNDLE)]
            high = [i + span for i in low]
            pairs = zip(sums[::2], sums[1::2], strict=True)
            sums = [builder.fadd(_pick(builder, a, b, low), _pick(builder, a, b, high)) for a, b in pairs]
            span *= 2
        target = _pointer(context, builder, out, args[0], args[1], _BUNDLE)
        builder.store(builder.fadd(builder.load(target, align=8), sums[0]), target, align=8)

    return types.void(out, types.intp, array, types.intp, _lanes), build


def _define(symbol: Callable[[Any, Any], Any], instruction: str) -> None:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args, flags=_FUSED)

    type_callable(symbol)(lambda context: lambda a, b: _lanes if a == b == _lanes else None)
    lower_builtin(symbol, Lanes, Lanes)(build)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
