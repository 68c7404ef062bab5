"""The one door through which every call of f goes."""

from __future__ import annotations

import math
import threading
import weakref
from collections import deque
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import ExitStack, closing
from functools import partial
from itertools import islice
from typing import Any, Self

import numpy as np

from .._arguments import generator, positive_number, whole_number
from .._arrays import Floats, Seed, Values, as_values
from .._basis.product import Basis
from .._errors import ArgumentError, ArgumentTypeError, ModelError, OrthosiftError
from .._expansion.quantities import columns_of
from .._limits import Limits
from .._memory import default_memory
from .._plugins.protocols import Memory
from .._spelling import spelling
from .._threads import available_threads, spare_thread
from .anchored import AnchoredPoints

_BLOCK = 2**20  # numbers in one call of f during a step: the points stay in the cache, and Python's share is small
_AHEAD = 2  # blocks: enough that f seldom waits when a method's own thread takes the other core
_BY_NAME = "f takes one array with a column for each input. For g(a, b), pass lambda x: g(*x.T)."
_ONE_POINT = "For a function g of one point, pass lambda x: np.array([g(point) for point in x])."


class Sampler:
    """Calls f, counts the samples, checks what comes back, and holds the limits.

    If f has a method ``begin(basis)``, it is called once, and returns a `Memory` or None. If it also has
    ``running(drop)``, that is called first, with whether failed points will be dropped, and returns a context manager.
    The context lasts for the run: until the end of the sampler's ``with`` block or, without one, of its life.
    Such an f may have an attribute ``output_names``.

    Parameters
    ----------
    f
        Maps shape (n, d) to (n,) or (n, m), or to a dict of such arrays.
    basis
    max_samples, max_memory
        The limits. By default there is none on samples, and memory is three quarters of what is free.
    on_nonfinite
        "raise", or "drop" to hand a failed point on as a row of NaN.
    rng
        A seed or a Generator. With None, the seed of f's memory is used, if it has one.

    Attributes
    ----------
    samples : int
        Points at which f has been evaluated, failed ones too.
    rng : numpy.random.Generator
    memory : Memory or None
    shape : tuple or None
        () or (m,): the shape of f's value at one point; None until f has given one.
    is_real : bool
        Whether every value so far had a real type.
    output_names : tuple of str or None
        The names that f's values came with, as those of a dict or a data frame do.
    """

    def __init__(
        self,
        f: Callable[[Floats], Any],
        basis: Basis,
        *,
        max_samples: int | None = None,
        max_memory: float | None = None,
        on_nonfinite: str = "raise",
        rng: Seed = None,
    ) -> None:
        if not callable(f):
            raise ArgumentTypeError(f"f must be a function of an array of shape (n, d), not {f!r}.")
        if on_nonfinite not in ("raise", "drop"):
            raise ArgumentError(f"on_nonfinite must be 'raise' or 'drop', not {on_nonfinite!r}.")
        self._f, self.basis, self.drops = f, basis, on_nonfinite == "drop"
        self._max_samples = math.inf if max_samples is None else whole_number("max_samples", max_samples)
        self._max_memory = default_memory() if max_memory is None else positive_number("max_memory", max_memory)
        self.rng = generator(rng)
        with ExitStack() as run:
            if hasattr(f, "begin") and callable(running := getattr(f, "running", None)):
                run.enter_context(running(self.drops))
            self.memory: Memory | None = f.begin(basis) if hasattr(f, "begin") else None
            self._end = weakref.finalize(self, run.pop_all().close)
        if rng is None and self.memory is not None:
            self.rng = generator(self.memory.seed)
        self.samples, self.is_real = 0, True
        self.shape: tuple[int, ...] | None = None
        self.output_names: tuple[str, ...] | None = None
        self._failed: list[Floats] = []
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._end()

    @property
    def limits(self) -> Limits:
        """What is left to spend."""
        return Limits(self._max_samples - self.samples, self._max_memory)

    @property
    def outputs(self) -> int:
        """The number of f's outputs; 1 until it has given a value."""
        return math.prod(self.shape or ())

    @property
    def failed(self) -> Floats:
        """The points that were dropped, in shape (n, d)."""
        points = np.concatenate([np.empty((0, self.basis.dimension)), *self._failed])
        return points[np.lexsort(points.T[::-1])]  # parallel steps finish in any order

    def __call__(self, x: Floats) -> Values:
        """Return f at the points `x`, (n, d), in shape (n, m), from one call of f. `x` is left as it is.

        If every point has failed so far, m is 1.
        """
        return self._evaluate(np.array(x, np.float64, order="C"), lambda: np.array(x, np.float64))

    def values(self, x: Floats) -> Values:
        """Return the same in f's own shape, (n,) or (n, m), and leave it to the caller to judge NaN and infinity."""
        return self._called(np.array(x, np.float64, order="C"))

    def anchored(self, inputs: Sequence[int], anchors: Floats, nodes: Floats) -> Values:
        """Return f where the `inputs` take the `nodes` and the others an anchor, in shape (anchors * m, nodes).

        The `anchors` have shape (r, d), and their entries for the `inputs` are not used. f gets the points in blocks.
        """
        rows = max(1, _BLOCK // anchors.size)
        self.limits.require("A rule", samples=len(nodes) * len(anchors))
        parts = [nodes[start : start + rows] for start in range(0, len(nodes), rows)]
        again = partial(AnchoredPoints.once, inputs, anchors)
        with closing(self._made_ahead(AnchoredPoints(inputs, anchors, min(rows, len(nodes))), parts)) as points:
            blocks = [self._evaluate(next(points), partial(again, part)) for part in parts]  # no name keeps old points
        shaped = [np.broadcast_to(y, (len(y), self.outputs)).reshape(len(anchors), -1, self.outputs) for y in blocks]
        values = np.concatenate([np.empty((len(anchors), self.outputs, 0)), *(y.swapaxes(1, 2) for y in shaped)], 2)
        return values.reshape(len(anchors) * self.outputs, len(nodes))

    def _made_ahead(self, points: AnchoredPoints, parts: Sequence[Floats]) -> Generator[Floats, None, None]:
        """Yield the points for each part of the nodes. A second thread makes the next ones while f works."""
        if len(parts) < 2 or available_threads() < 2:
            yield from map(points, parts)
            return
        with spare_thread() as thread:
            first, later = points(parts[0]), (thread.submit(points, part) for part in parts[1:])
            coming = deque(islice(later, _AHEAD))
            yield first
            while coming:
                coming.extend(islice(later, 1))
                yield coming.popleft().result()

    def _called(self, x: Floats) -> Values:
        count = len(x)
        with self._lock:
            self.limits.require("The next call of f", samples=count)
            self.samples += count
        try:
            returned = self._f(x)
        except Exception as error:
            misused = isinstance(error, TypeError | ValueError | IndexError) and not isinstance(error, OrthosiftError)
            if misused and self.samples == count:
                remedy = _BY_NAME if "required positional" in str(error) else _ONE_POINT
                error.add_note(f"f was called with {count} points at once, in shape {x.shape}. {remedy}")
            raise
        if isinstance(returned, Mapping):
            return self._quantities(returned, count)
        y = self._numbers(returned, count)
        names = names_of(returned, self.basis)
        if names is None and hasattr(self._f, "begin"):
            names = getattr(self._f, "output_names", None)
        return y if names is None else self._in_order(y, names)

    def _evaluate(self, x: Floats, points: Callable[[], Floats]) -> Values:
        """Call f at `x`. It may overwrite its argument, so a message makes the `points` again."""
        y = self._called(x)
        count = len(y)
        if not np.isfinite(y).all():
            bad = ~np.isfinite(y.reshape(count, -1)).all(axis=1)
            if not self.drops:
                raise ModelError(
                    f"f returned {'NaN' if np.isnan(y).any() else 'infinity'} at {bad.sum()} of {count} points, "
                    f"first at {self.basis.describe(points()[bad.argmax()])}. Narrow the inputs' ranges to where f is "
                    f"finite, or pass {spelling().option('on_nonfinite', 'drop')} to go on without such points."
                )
            self._failed.append(points()[bad])
            if bad.all():  # a model that gave nothing cannot know its number of outputs
                return np.full((count, self.outputs), np.nan)
            y[bad] = np.nan
        if self.shape not in (None, y.shape[1:]):
            raise ModelError(
                f"f returned shape {y.shape} for {count} points, after values of shape {self.shape} a point. "
                "It must give the same outputs at every call."
            )
        self.shape = y.shape[1:]
        if np.iscomplexobj(y):
            self.is_real = False
        return y.reshape(count, self.outputs)

    def _in_order(self, y: Values, names: tuple[str, ...]) -> Values:
        """Return named outputs in the order in which f first gave them."""
        first = self.output_names = self.output_names or names
        if names != first and sorted(names) == sorted(set(first)):
            return y[:, [names.index(name) for name in first]]
        return y

    def _quantities(self, returned: Mapping[Any, Any], count: int) -> Values:
        wanted = f"For {count} points, each quantity must have shape ({count},) or ({count}, m)."
        try:
            y, names = columns_of(returned)
        except ValueError as error:
            raise ModelError(f"f returned a dict in which {error}. {wanted}") from None
        if len(y) != count:
            raise ModelError(f"f returned quantities with {len(y)} rows. {wanted}")
        if changed := sorted(set(names) ^ set(self.output_names or names)):
            raise ModelError(f"f returned {changed[0]!r} at only some calls. It must give the same outputs at each.")
        return self._in_order(y, names)

    def _numbers(self, returned: Any, count: int) -> Values:
        wanted = f"For {count} points it must return numbers in shape ({count},) or ({count}, m)."
        try:
            y = as_values(returned)  # a copy: f may reuse its buffer
        except (TypeError, ValueError):
            raise ModelError(f"f returned {returned!r:.80}. {wanted}") from None
        if y.ndim not in (1, 2) or len(y) != count or (count and not y.size):
            turned = y.ndim == 2 and y.shape[1] == count
            remedy = "Stack the outputs with np.column_stack." if turned else _ONE_POINT
            raise ModelError(f"f returned shape {y.shape}. {wanted} {remedy}")
        return y


def names_of(values: Any, basis: Basis) -> tuple[str, ...] | None:
    """Return the outputs' names that a data frame or a pandas Series carries, if it does."""
    if hasattr(values, "columns"):
        names = tuple(values.columns)
    elif (name := getattr(values, "name", None)) is not None and np.ndim(values) == 1 and name not in basis.names:
        names = (name,)  # a Series that is computed from one input inherits that input's name
    else:
        return None
    return names if names and all(name and isinstance(name, str) for name in names) else None
