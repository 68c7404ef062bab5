"""Starting a program, and ending it with everything that it has started."""

from __future__ import annotations

import math
import os
import re
import signal
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from ._signals import GRACE, STOPPING, Termination
from ._worker import RunFailed, SetupError

STDOUT, STDERR = "stdout.txt", "stderr.txt"
_live: dict[subprocess.Popen[bytes], str] = {}  # each running program, and who started it
# It reads the program's id, and waits for a second line. If the pipe closes without one, its parent has died.
_GUARD = 'read -r id && ! read -r _ && { kill -s KILL -- "-$id"; pkill -KILL -s "$id"; }'
_SWEEP = 0.05  # share of its run time for which the result of a program that handles SIGTERM is held back
_FIRST_LOOK, _LATEST_LOOK = 0.005, 1.0  # seconds between looks at a program's signal handlers, doubling


class _Guard:
    """A shell beside a program, which kills it if this process dies.

    A scheduler signals every process of a job, so the guard's own death shows that the program was told to stop, even
    if that answers with a partial result and status 0. The guard starts first, and so is signalled first.
    """

    def __init__(self) -> None:
        self._shell: subprocess.Popen[bytes] | None = None
        if sys.platform != "win32":
            self._shell = subprocess.Popen(
                ["/bin/sh", "-c", _GUARD],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )

    def watch(self, process: subprocess.Popen[bytes]) -> None:
        """Name the program."""
        if self._shell and self._shell.stdin:
            with suppress(BrokenPipeError):
                self._shell.stdin.write(b"%d\n" % process.pid)

    def dismiss(self) -> bool:
        """End the guard, and return whether a signal to stop had ended it before."""
        if self._shell is None:
            return False
        self._shell.communicate(b"\n\n")
        return -self._shell.returncode in STOPPING


def execute(arguments: Sequence[str], folder: Path, timeout: float | None, owner: str) -> None:
    """Run a program in `folder`, with its output in files there, and raise `RunFailed` unless it succeeds."""
    began, guard = time.monotonic(), _Guard()
    try:
        process = _start(arguments, folder)
        try:
            _live[process] = owner
            guard.watch(process)
            handles_sigterm = _wait(process, timeout)
        finally:
            abandoned = _live.pop(process, None) is None
            if process.poll() is None:
                _kill(process)
                process.wait()
    finally:
        told_to_stop = guard.dismiss()
    status = process.returncode
    if abandoned and status:
        raise KeyboardInterrupt
    if not status and handles_sigterm and not told_to_stop:
        time.sleep(min(GRACE, _SWEEP * (time.monotonic() - began)))  # the study's own signal may be just behind
        told_to_stop = Termination.last_sigterm > began
    if not status and told_to_stop:
        time.sleep(GRACE)
        raise RunFailed("it was told to stop by a signal, so its result may be partial", signalled=True)
    # A shell reports 128 more than the signal that ended its command.
    if signalled := -status in STOPPING or status - 128 in STOPPING:
        time.sleep(GRACE)  # so that no other program starts here if the whole study is being stopped
    if status < 0:
        raise RunFailed(f"it was ended by signal {-status} ({signal.strsignal(-status)})", signalled)
    if status:
        raise RunFailed(f"it exited with status {status}", signalled)


def _start(arguments: Sequence[str], folder: Path) -> subprocess.Popen[bytes]:
    # Files, not pipes: a child that outlives the program cannot keep us waiting, and a flood cannot fill the memory.
    with open(folder / STDOUT, "wb") as stdout, open(folder / STDERR, "wb") as stderr:
        try:
            return subprocess.Popen(
                arguments,
                cwd=folder,
                env=os.environ | {"PWD": str(folder)},
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                start_new_session=True,
            )
        except OSError as error:
            raise SetupError(
                f"The program {arguments[0]!r} cannot be started: {error.strerror}. Check its path, that it is "
                "executable and, for a script, its #! line. No shell is used: give each argument as its own string."
            ) from None


def _wait(process: subprocess.Popen[bytes], timeout: float | None) -> bool:
    """Wait for the program's end, and return whether it was seen to have a handler for SIGTERM."""
    deadline, pause, handles = time.monotonic() + (timeout or math.inf), _FIRST_LOOK, False
    while (left := deadline - time.monotonic()) > 0:
        try:
            process.wait(min(pause, left))
        except subprocess.TimeoutExpired:
            pause, handles = min(2 * pause, _LATEST_LOOK), handles or _handles_sigterm(process.pid)
        else:
            return handles
    raise RunFailed(f"it passed its time-out of {timeout:g} s")


def _handles_sigterm(pid: int) -> bool:
    """Return whether a process catches SIGTERM. Only Linux tells."""
    with suppress(OSError):
        if caught := re.search(rb"^SigCgt:\s*(\w+)", Path(f"/proc/{pid}/status").read_bytes(), re.MULTILINE):
            return bool(int(caught[1], 16) >> (signal.SIGTERM - 1) & 1)
    return False


def abandon(owner: str) -> None:
    """End the programs that `owner` runs in this process. They have their own session, so Ctrl-C misses them."""
    for process, starter in _live.copy().items():
        if starter == owner and _live.pop(process, None) is not None and process.poll() is None:
            _kill(process)


def _kill(process: subprocess.Popen[bytes]) -> None:
    """Kill the descendants, which may have left the process group as MPI ranks do, and the group, with its orphans."""
    kill_trees([process.pid])
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()


def kill_trees(children: Iterable[int]) -> None:
    """Kill children of this process, by their ids, and their descendants.

    All are listed first: a pool ends its other workers once one has died, and their programs would be orphans.
    """
    import psutil  # type: ignore[import-untyped]

    family = []
    for child in children:
        with suppress(psutil.Error):
            root = psutil.Process(child)
            family += [root, *root.children(recursive=True)]
    for member in family:
        with suppress(psutil.Error):
            member.kill()
