"""The compiled loops. They do arithmetic only, on real numbers.

For each block of points they fill a table of the factors' values, multiply its rows along the prefix tree into one
chunk of the matrix at a time, and use that chunk for all projections. A complex number takes two rows: `width` is 2.
`_tables` and `_tree` describe the arrays that they are given.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from threading import Lock
from typing import Any

import numpy as np
from numba import config, njit, types
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

from ._lanes import add_dots, load, multiply_complex, spread, store
from ._layout import BUNDLE, CHUNK, LANES

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_lock = Lock()


def _inner(function: Callable[..., Any]) -> Any:
    return register_jitable(**_OPTIONS)(function)


@_inner
def _gather(source: Any, column: int, start: int, work: Any, row: int) -> None:
    """Copy a column of a block into a row. The last point fills a short block."""
    last = source.shape[0] - 1
    for lane in range(LANES):
        work[np.uintp(row * LANES + lane)] = source[np.uintp(start + lane if start + lane < last else last), column]


@_inner
def _real_rows(work: Any, t: Any, dt: Any, steps: Any, degrees: Any, row: int, stop: int, step: int, gap: int) -> None:
    p, q, dp, dq = spread(1.0), spread(0.0), spread(0.0), spread(0.0)
    first = step
    while row < stop:
        while step < first + abs(degrees[row]):
            a, c = spread(steps[step, 0]), spread(steps[step, 2])
            linear = a * t + spread(steps[step, 1])
            if gap:
                dp, dq = linear * dp + (a * p - c * dq), dp
            p, q = linear * p - c * q, p
            step += 1
        store(work, row, p)
        if gap:
            store(work, row + gap, dp * dt)
        row += 1


@_inner
def _complex_rows(work: Any, at: int, steps: Any, degrees: Any, row: int, stop: int, step: int, gap: int) -> None:
    zero = spread(0.0)
    pr, pi, qr, qi, dpr, dpi, dqr, dqi = spread(1.0), zero, zero, zero, zero, zero, zero, zero
    first = step
    while row < stop:
        while step < first + abs(degrees[row]):
            a, c = spread(steps[step, 0]), spread(steps[step, 2])
            lr, li = a * load(work, at) + spread(steps[step, 1]), a * load(work, at + 1)
            if gap:
                re, im = lr * dpr - li * dpi + (a * pr - c * dqr), lr * dpi + li * dpr + (a * pi - c * dqi)
                dpr, dpi, dqr, dqi = re, im, dpr, dpi
            pr, pi, qr, qi = lr * pr - li * pi - c * qr, lr * pi + li * pr - c * qi, pr, pi
            step += 1
        sign = spread(-1.0 if degrees[row] < 0 else 1.0)
        store(work, 2 * row, pr)
        store(work, 2 * row + 1, sign * pi)
        if gap:
            sr, si = load(work, at + 2), load(work, at + 3)
            store(work, 2 * (row + gap), dpr * sr - dpi * si)
            store(work, 2 * (row + gap) + 1, sign * (dpr * si + dpi * sr))
        row += 1


@_inner
def _tabulate(work: Any, seeds: Any, start: int, inputs: Any, steps: Any, degrees: Any, width: int, gap: int) -> None:
    """Fill the table, which opens `work`, for one block. The rows after it serve as scratch."""
    spare, half = width * (len(degrees) + gap), seeds.shape[1] // 2
    for i in range(len(inputs)):
        row, stop, step, column = inputs[i, 0], inputs[i, 1], inputs[i, 2], inputs[i, 3] * width
        count, target = (width * (stop - row), width * row) if step < 0 else (width, spare)
        for j in range(count):
            _gather(seeds, column + j, start, work, target + j)
            if gap:
                _gather(seeds, half + column + j, start, work, target + j + width * (gap if step < 0 else 1))
        if step >= 0 and width == 1:
            _real_rows(work, load(work, spare), load(work, spare + 1), steps, degrees, row, stop, step, gap)
        elif step >= 0:
            _complex_rows(work, spare, steps, degrees, row, stop, step, gap)


@_inner
def _multiply(work: Any, products: Any, first: int, stop: int, matrix: int, width: int) -> int:
    """Form one chunk of the matrix, and return its number of rows, padded with zeros to whole bundles."""
    for i in range(first, stop):
        row, source, target = products[np.uintp(i), 1], products[np.uintp(i), 3], products[np.uintp(i), 4]
        if width == 1:
            store(work, matrix + target, load(work, matrix + source) * load(work, row))
        else:
            multiply_complex(work, matrix + 2 * source, 2 * row, matrix + 2 * target)
    rows: int = width * (products[stop - 1, 2] + 1)
    while rows % BUNDLE:
        store(work, matrix + rows, spread(0.0))
        rows += 1
    return rows


@_inner
def _prepare(memory: Any, root: int, width: int) -> Any:
    """Return the part of `memory` that starts on a cache line, with ones in the table's first row and at the root.

    It holds the table, a chunk of the matrix, the root and the other prefixes, and last a row for each projection.
    """
    work = memory[-np.intp(memory.ctypes.data) // 8 % 8 :]
    for part in range(width):
        store(work, part, spread(1.0 - part))
        store(work, root + part, spread(1.0 - part))
    return work


def _apply(
    seeds: Any,
    inputs: Any,
    steps: Any,
    degrees: Any,
    width: int,
    gap: int,
    products: Any,
    chunks: Any,
    trees: Any,
    coefficients: Any,
    memory: Any,
    out: Any,
) -> None:
    """Write each tree's sums to `out`, of shape (trees, projections, parts, points)."""
    projections, parts = coefficients.shape[1], out.shape[2]
    matrix = width * (len(degrees) + gap)
    sums = len(memory) // LANES - 1 - projections
    work = _prepare(memory, matrix + CHUNK, width)
    for start in range(0, len(seeds), LANES):
        _tabulate(work, seeds, start, inputs, steps, degrees, width, gap)
        points = LANES if start + LANES < len(seeds) else len(seeds) - start
        for tree in range(len(trees) - 1):
            for p in range(projections):
                store(work, sums + p, spread(0.0))
            for chunk in range(trees[tree], trees[tree + 1]):
                rows = _multiply(work, products, chunks[chunk], chunks[chunk + 1], matrix, width)
                for p in range(projections):
                    even, odd = load(work, sums + p), spread(0.0)  # two sums, so that one need not wait for the other
                    for row in range(0, rows, 2):
                        c = coefficients[np.uintp(chunk), np.uintp(p), np.uintp(row)]
                        even = even + spread(c) * load(work, matrix + row)
                        c = coefficients[np.uintp(chunk), np.uintp(p), np.uintp(row + 1)]
                        odd = odd + spread(c) * load(work, matrix + row + 1)
                    store(work, sums + p, even + odd)
            for p in range(out.shape[1]):
                for part in range(parts):
                    at = (sums + p * parts + part) * LANES
                    for lane in range(points):
                        out[tree, p, part, np.uintp(start + lane)] = work[np.uintp(at + lane)]


def _adjoint(
    seeds: Any,
    inputs: Any,
    steps: Any,
    degrees: Any,
    width: int,
    gap: int,
    products: Any,
    chunks: Any,
    data: Any,
    memory: Any,
    out: Any,
) -> None:
    """Add the sums over the points of `data`, (projections, parts, points), to `out`, laid out like coefficients."""
    projections, parts = out.shape[1], data.shape[1]
    matrix = width * (len(degrees) + gap)
    values = len(memory) // LANES - 1 - projections
    work = _prepare(memory, matrix + CHUNK, width)
    for start in range(0, len(seeds), LANES):
        _tabulate(work, seeds, start, inputs, steps, degrees, width, gap)
        points = LANES if start + LANES < len(seeds) else len(seeds) - start
        for p in range(data.shape[0]):
            for part in range(parts):
                at = values + p * parts + part
                store(work, at, spread(0.0))
                for lane in range(points):
                    work[np.uintp(at * LANES + lane)] = data[p, part, np.uintp(start + lane)]
        for chunk in range(len(chunks) - 1):
            rows = _multiply(work, products, chunks[chunk], chunks[chunk + 1], matrix, width)
            for p in range(projections):
                value, first = load(work, values + p), (chunk * projections + p) * (CHUNK // BUNDLE)
                for bundle in range(rows // BUNDLE):
                    add_dots(out, first + bundle, work, matrix + bundle * BUNDLE, value)


def _array(ndim: int, dtype: Any = types.float64, layout: str = "C") -> Any:
    return types.Array(dtype, ndim, layout)


def _compile(function: Callable[..., None], *own: Any) -> Any:
    """Compile for exactly one signature, and keep the result on disk wherever Numba finds a place to write."""
    table = _array(2), _array(2, types.int64), _array(2), _array(1, types.int64), types.int64, types.int64
    signature = types.void(*table, _array(2, types.int32), _array(1, types.int64), *own)
    with _compiling():
        with suppress(Exception):  # no place to write; or a damaged cache, which can raise whatever pickle can
            return njit(signature, cache=True, **_OPTIONS)(function)
        with suppress(Exception):
            FunctionCache(function).flush()
            return njit(signature, cache=True, **_OPTIONS)(function)
        return njit(signature, **_OPTIONS)(function)


@contextmanager
def _compiling() -> Iterator[None]:
    """Set NUMBA_DISABLE_JIT aside. It is for debugging one's own code, and vector types do not run as Python."""
    with _lock:
        disabled, config.DISABLE_JIT = config.DISABLE_JIT, False
        try:
            yield
        finally:
            config.DISABLE_JIT = disabled


@cache
def apply_kernel() -> Any:
    return _compile(_apply, _array(1, types.int64), _array(3), _array(1), _array(4, layout="A"))


@cache
def adjoint_kernel() -> Any:
    return _compile(_adjoint, _array(3, layout="A"), _array(1), _array(3))
