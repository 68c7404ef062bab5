"""The lock that keeps a second writer off a journal.

It is a POSIX record lock on a file beside the journal. Unlike flock, such a lock is not inherited by forked workers, so
it dies with its process. It does not exclude its own process, so a set of paths does that.
"""

from __future__ import annotations

import errno
import os
import platform
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from orthosift import FileError

_held: dict[tuple[int, Path], object] = {}

if sys.platform == "win32":
    import msvcrt

    def _seize(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
else:
    import fcntl

    def _seize(descriptor: int) -> None:
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextmanager
def sole_writer(journal: Path) -> Iterator[None]:
    """Hold the lock of `journal`, a resolved path, or raise a `FileError` at once."""
    path, process, claim = _lock_file(journal), os.getpid(), object()
    if _held.setdefault((process, path), claim) is not claim:
        raise _busy(journal, "this process")
    try:
        descriptor = _acquire(path, journal)
        try:
            yield
        finally:
            if os.getpid() == process:  # a forked child that unwinds must leave its parent's lock alone
                with suppress(OSError):
                    path.unlink()
            os.close(descriptor)
    finally:
        del _held[process, path]


def held_by_this_process(journal: Path) -> bool:
    """Return whether this process is the journal's writer."""
    return (os.getpid(), _lock_file(journal)) in _held


def held_on_this_machine(journal: Path) -> bool:
    """Return whether the journal's latest writer has said that it runs here. It must not be this process."""
    with suppress(OSError):
        return _lock_file(journal).read_text(errors="replace").endswith(f" on {platform.node()}")
    return False


def _lock_file(journal: Path) -> Path:
    return journal.with_name(f"{journal.name}-lock")


def _acquire(path: Path, journal: Path) -> int:
    while True:
        try:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise FileError(
                f"The journal {journal} cannot be written: {error.strerror}. Put it in a folder that exists and that "
                "you may write to."
            ) from None
        try:
            _seize(descriptor)
        except OSError as error:
            holder = _holder(descriptor)
            os.close(descriptor)
            if error.errno in (errno.EACCES, errno.EAGAIN):
                raise _busy(journal, holder) from None
            raise FileError(f"The journal {journal} cannot be locked: {error.strerror}. Use a local disk.") from None
        # The last holder may have removed the file between our opening and our locking it.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                with suppress(OSError):  # only for the message that a second writer gets
                    os.ftruncate(descriptor, 0)
                    os.write(descriptor, f"process {os.getpid()} on {platform.node()}".encode())
                return descriptor
        os.close(descriptor)


def _holder(descriptor: int) -> str:
    with suppress(OSError):
        if text := os.read(descriptor, 200).decode(errors="replace"):
            return text
    return "another process"


def _busy(journal: Path, holder: str) -> FileError:
    return FileError(
        f"The journal {journal} is in use by another run, in {holder}. Wait for that run, stop it, or use another "
        "journal. The lock ends with the run, or with its process."
    )
