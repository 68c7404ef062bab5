"""Starting a program, and ending it with everything that it has started."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from ._signals import GRACE, STOPPING
from ._worker import RunFailed, SetupError

STDOUT, STDERR = "stdout.txt", "stderr.txt"
_live: dict[subprocess.Popen[bytes], str] = {}  # each running program, and who started it


def execute(arguments: Sequence[str], folder: Path, timeout: float | None, owner: str) -> None:
    """Run a program in `folder`, with its output in files there, and raise `RunFailed` unless it succeeds."""
    # Files, not pipes: a child that outlives the program cannot keep us waiting, and a flood cannot fill the memory.
    with open(folder / STDOUT, "wb") as stdout, open(folder / STDERR, "wb") as stderr:
        try:
            process = subprocess.Popen(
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
    try:
        _live[process] = owner
        status = process.wait(timeout)
    except subprocess.TimeoutExpired:
        raise RunFailed(f"it passed its time-out of {timeout:g} s") from None
    finally:
        abandoned = _live.pop(process, None) is None
        if process.poll() is None:
            _kill(process)
            process.wait()
    if abandoned and status:
        raise KeyboardInterrupt
    # A shell reports 128 more than the signal that ended its command.
    if signalled := -status in STOPPING or status - 128 in STOPPING:
        time.sleep(GRACE)  # so that no other program starts here if the whole study is being stopped
    if status < 0:
        raise RunFailed(f"it was ended by signal {-status} ({signal.strsignal(-status)})", signalled)
    if status:
        raise RunFailed(f"it exited with status {status}", signalled)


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
