"""Time-outs at a server that queues its requests, and neither cancels one nor says when it starts one.

Time in the queue is not the point's fault. A request is known to have started once no other can be ahead of it, or once
a later one has been answered. Until then, its clock starts again with each answer that the server gives. An
answer that comes before the request is known to have overrun is kept, however late it is.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

from ._worker import Overrun, SetupError

# A server is stuck if it answers nothing for this many time-outs, and for this many seconds at least.
_STUCK_TIME_OUTS, _STUCK_SECONDS = 10, 30.0
_IN_ORDER = 0.25  # seconds between two requests, from which on they reach the server in the order of sending
_LOOK_EVERY = 0.05  # seconds between looks at a request's clock


@dataclass(eq=False)
class _Request:
    sent: float
    clock: float  # the moment from which its time counts
    overtaken: bool = False  # so it runs, and the server has room beside it
    answer: Future[Any] = field(default_factory=Future)


class ServerQueue:
    """The requests that one server has not answered yet, including those for which nobody waits any more."""

    def __init__(self, url: str) -> None:
        self._url = url
        self._open: list[_Request] = []
        self._changed = threading.Condition()

    def within(self, timeout: float, send: Callable[[], Any]) -> Any:
        """Return the answer of `send`, or raise `Overrun` once the server is known to have spent `timeout` on it."""
        with self._changed:
            request = _Request(sent=time.monotonic(), clock=time.monotonic())
            self._open.append(request)
            threading.Thread(target=self._send, args=[request, send], daemon=True).start()
            while request in self._open:
                if self._has_overrun(request, timeout):
                    raise Overrun(timeout)
                self._changed.wait(_LOOK_EVERY)
        return request.answer.result()

    def _send(self, request: _Request, send: Callable[[], Any]) -> None:
        try:
            request.answer.set_result(send())
        except Exception as error:
            request.answer.set_exception(error)
        with self._changed:
            now = time.monotonic()
            self._open.remove(request)
            for other in self._open:
                if not other.overtaken:
                    other.clock = now
                    other.overtaken = other.sent < request.sent - _IN_ORDER and not request.answer.exception()
            self._changed.notify_all()

    def _has_overrun(self, request: _Request, timeout: float) -> bool:
        now = time.monotonic()
        if now - request.clock <= timeout:
            return False
        rivals = [other for other in self._open if not other.overtaken and other.sent < request.sent + _IN_ORDER]
        if request.overtaken or rivals == [request]:
            return True
        first = rivals[0]
        if now - first.clock < max(_STUCK_TIME_OUTS * timeout, _STUCK_SECONDS):
            return False
        if first is request:
            return True
        raise SetupError(
            f"The UM-Bridge server at {self._url} has answered nothing for {now - first.clock:.0f} s. It is still busy "
            f"with a run that passed its time-out of {timeout:g} s, and cannot cancel it. Restart the server, and make "
            "the same call again: a journal keeps the finished runs, and the points that waited have not failed."
        )
