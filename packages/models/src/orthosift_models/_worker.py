"""One call of the model, as it runs on a worker."""

from __future__ import annotations

import threading
import time
import traceback
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from contextvars import copy_context
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from orthosift import ModelError
from orthosift.plugin import Floats, Values, as_values, columns_of
from orthosift_study import with_gradient

_Result = TypeVar("_Result")


class RunFailed(ModelError):
    """One run failed, and the message is the whole cause. If it was `signalled` to stop, the point may be innocent."""

    def __init__(self, cause: str, signalled: bool = False) -> None:
        super().__init__(cause)
        self.signalled = signalled


class Overrun(RunFailed):
    """A call has passed its time-out."""

    def __init__(self, seconds: float) -> None:
        super().__init__(f"it passed its time-out of {seconds:g} s")


class SetupError(ModelError):
    """No run can succeed, so there is no point in dropping this one or in trying it again."""


@dataclass(frozen=True)
class Outcome:
    """Values of shape (n,) or (n, m), any `names` and unchecked `gradient`, or else the cause of a failure."""

    values: Values | None = None
    cause: str = ""
    trace: str = ""
    signalled: bool = False
    error: BaseException | None = None
    seconds: float = 0.0
    gradient: Any = None
    names: tuple[str, ...] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        # The exception stays behind: one that cannot be unpickled would break a whole pool of processes.
        sent = self.values, self.cause, self.trace, self.signalled, None, self.seconds, self.gradient, self.names
        return Outcome, sent


def within(seconds: float, function: Callable[[], _Result]) -> _Result:
    """Call a function on a thread, which is left behind if it overruns: Python cannot end one."""
    result: Future[_Result] = Future()

    def call() -> None:
        try:
            result.set_result(function())
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=copy_context().run, args=[call], daemon=True).start()
    if not wait([result], seconds).done:
        raise Overrun(seconds)
    return result.result()


def _as_row(value: Any) -> Any:
    """Return one point's number or curve with a first axis. What holds no numbers stays, for its message."""
    try:
        return as_values(value)[None]
    except (TypeError, ValueError):
        return value


class Work:
    """Calls the model with points of shape (n, d), where n is 1 unless the model is vectorised."""

    def __init__(
        self, model: Callable[[Floats], Any], vectorized: bool, timeout: float | None, jac: bool = False
    ) -> None:
        self.model, self._vectorized, self.timeout, self._jac = model, vectorized, timeout, jac

    def __call__(self, x: Floats) -> Outcome:
        start = time.perf_counter()
        return replace(self._outcome(x), seconds=time.perf_counter() - start)

    def _outcome(self, x: Floats) -> Outcome:
        argument = np.array(x if self._vectorized else x[0])  # the model may overwrite it
        try:
            call = partial(self.model, argument)
            returned = call() if self.timeout is None else within(self.timeout, call)
            y, gradient = self._parts(returned)
            values, names = self._quantities(y, len(x)) if isinstance(y, Mapping) else (self._numbers(y, len(x)), None)
            return Outcome(values, gradient=gradient, names=names)
        except (SetupError, KeyboardInterrupt):
            raise
        except RunFailed as error:
            return Outcome(cause=str(error), signalled=error.signalled)
        except (Exception, SystemExit) as error:
            cause = f"{type(error).__name__}: {error}".removesuffix(": ")
            return Outcome(cause=cause, trace=traceback.format_exc(), error=error)

    def _parts(self, returned: Any) -> tuple[Any, Any]:
        """Return the values, and a copy of the gradient with a row for each point or None."""
        y, gradient = (
            returned if self._jac and isinstance(returned, tuple) and len(returned) == 2 else with_gradient(returned)
        )

        def rows(part: Any) -> Values:
            return np.array(part if self._vectorized else [part])

        if isinstance(gradient, Mapping) or hasattr(gradient, "columns"):
            return y, {name: rows(gradient[name]) for name in gradient}
        return y, None if gradient is None else rows(gradient)

    def _quantities(self, returned: Mapping[Any, Any], count: int) -> tuple[Values, tuple[str, ...]]:
        rows = returned if self._vectorized else {name: _as_row(each) for name, each in returned.items()}
        try:
            y, names = columns_of(rows)
        except ValueError as error:
            raise RunFailed(f"it returned a dict in which {error}") from None
        if len(y) != count:
            raise SetupError(f"The model returned quantities with {len(y)} rows for {count} points. Give one a point.")
        return y, names

    def _numbers(self, returned: Any, count: int) -> Values:
        try:
            if not (y := as_values(returned)).size:
                raise TypeError
        except (TypeError, ValueError):
            raise RunFailed(f"it returned {returned!r:.80} in place of numbers") from None
        if self._vectorized and (y.ndim not in (1, 2) or len(y) != count):
            raise SetupError(
                f"The model returned shape {y.shape} for {count} points. A vectorized model must return shape "
                f"({count},) or ({count}, m). For a function of one point, leave vectorized out."
            )
        if not self._vectorized and y.ndim > 1:
            raise SetupError(f"The model returned shape {y.shape} for one point. Return a number, or a flat list.")
        return y if self._vectorized else y[None]
