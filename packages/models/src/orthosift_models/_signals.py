"""The signals with which a scheduler, a closed terminal or Ctrl-C end a study."""

from __future__ import annotations

import errno
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_HANG_UP = [] if sys.platform == "win32" else [signal.SIGHUP]
_TERMINATING = [signal.SIGTERM, *_HANG_UP]
FROM_TERMINAL = [signal.SIGINT, *_HANG_UP]  # these go to every process of the terminal's foreground job
STOPPING = [signal.SIGINT, *_TERMINATING]
GRACE = 1.0  # seconds to wait for the study's own signal once a run has had one: a scheduler sends them in one sweep
_ECHO = 0.2  # seconds within which a second signal is the first one again, sent to the process and then to its group


class Terminated(SystemExit, KeyboardInterrupt):
    """SIGTERM or SIGHUP. It is handled as Ctrl-C is, and its code is what a shell would report for the signal."""


class Termination:
    """The handler of SIGTERM and SIGHUP during a study. `received` is the monotonic time of the first, or None."""

    last_sigterm = -math.inf  # the monotonic time of the latest in this process, for the threads that run programs

    def __init__(self) -> None:
        self.received: float | None = None

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if number in _HANG_UP:
            _leave_closed_terminal()
        else:
            Termination.last_sigterm = time.monotonic()
        if self.received is None:
            self.received = time.monotonic()
        elif number in _HANG_UP or time.monotonic() - self.received < _ECHO:
            return  # a closed terminal sends SIGHUP through the shell, and again when the shell has gone
        raise Terminated(128 + number)


@contextmanager
def terminable() -> Iterator[Termination]:
    """Raise `Terminated` for SIGTERM and SIGHUP, unless the user handles or ignores them, as nohup does."""
    handler = Termination()
    free = [number for number in _TERMINATING if _on_main_thread() and signal.getsignal(number) == signal.SIG_DFL]
    try:
        for number in free:
            signal.signal(number, handler)
        yield handler
    finally:
        for number in free:
            if _on_main_thread() and signal.getsignal(number) is handler:
                signal.signal(number, signal.SIG_DFL)


def ignore_terminal() -> None:
    """In a worker process, leave Ctrl-C and a closed terminal to the study, which lets started runs finish."""
    for number in FROM_TERMINAL:
        signal.signal(number, signal.SIG_IGN)


@contextmanager
def terminal_held_back() -> Iterator[None]:
    """Block the terminal's signals. A process that starts meanwhile inherits that, and so is safe even while idle."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [])
    try:
        signal.pthread_sigmask(signal.SIG_BLOCK, FROM_TERMINAL)
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _leave_closed_terminal() -> None:
    """Discard what is printed from now on, since each attempt would raise in the middle of the orderly stop."""
    for descriptor in (1, 2):
        try:
            os.write(descriptor, b"")
        except OSError as error:
            if error.errno == errno.EIO:
                with open(os.devnull, "wb") as nowhere:
                    os.dup2(nowhere.fileno(), descriptor)


def _reset_in_child() -> None:
    """Let a forked worker die of SIGTERM, which is how its pool ends it."""
    for number in _TERMINATING:
        if isinstance(signal.getsignal(number), Termination):
            signal.signal(number, signal.SIG_DFL)


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_reset_in_child)
