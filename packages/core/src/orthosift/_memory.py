"""How much memory this process may still take, on Linux, macOS and Windows."""

from __future__ import annotations

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_SHARE = 0.75  # of the free memory: leaves room for f and for the error in our estimates
_UNKNOWN_MEMORY = 8 * 2**30  # where the system does not tell
# For cgroups 2 and 1: the folder, the file of the limit, and the entry of memory.stat that cannot be reclaimed.
_CGROUPS = {"": ("", "memory.max", "anon"), "memory": ("memory", "memory.limit_in_bytes", "total_rss")}


def default_memory() -> float:
    """Return three quarters of the free memory, in bytes, within the limit of a container or a batch job too."""
    free = [*_linux(Path("/")), *_physical()]
    with suppress(AttributeError, OSError):
        if sys.platform == "win32":
            free.append(_windows())
        elif sys.platform == "darwin":
            free += [total * _free_share_on_macos() for total in _physical()]
    return _SHARE * min(free, default=_UNKNOWN_MEMORY)


def _physical() -> Iterator[float]:
    with suppress(AttributeError, OSError, ValueError):
        yield os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


def _linux(root: Path) -> Iterator[float]:
    """Yield what the machine has free, and what is left in this process's cgroup and in each one above it."""
    with suppress(OSError, ValueError):
        yield 1024 * _entry(root / "proc/meminfo", "MemAvailable:")
    own = dict.fromkeys(_CGROUPS, "/")
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            own |= dict.fromkeys(controllers.split(","), path)
    for controller, (mount, limit, taken) in _CGROUPS.items():
        group = PurePosixPath(own[controller].lstrip("/"))
        for folder in (root / "sys/fs/cgroup" / mount / each for each in (group, *group.parents)):
            with suppress(OSError, ValueError):  # the limit may be "max"
                left = int((folder / limit).read_text())
                with suppress(OSError, ValueError):
                    left -= _entry(folder / "memory.stat", taken)
                yield max(left, 0)


def _entry(file: Path, key: str) -> int:
    words = file.read_text().split()
    return int(words[words.index(key) + 1])


def _free_share_on_macos() -> float:
    """Return the share of the memory that the kernel counts as available, as memory_pressure prints it."""
    percent, size = ctypes.c_int(), ctypes.c_size_t(ctypes.sizeof(ctypes.c_int))
    arguments = ctypes.byref(percent), ctypes.byref(size), None, ctypes.c_size_t(0)
    if ctypes.CDLL(None).sysctlbyname(b"kern.memorystatus_level", *arguments) or not 0 < percent.value <= 100:
        raise OSError
    return percent.value / 100


class _MemoryStatus(ctypes.Structure):
    """Windows' MEMORYSTATUSEX."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("physical", ctypes.c_uint64),
        ("available", ctypes.c_uint64),
        ("virtual", ctypes.c_uint64 * 5),
    )


def _windows() -> float:
    status = _MemoryStatus(length=ctypes.sizeof(_MemoryStatus))
    if not ctypes.CDLL("kernel32").GlobalMemoryStatusEx(ctypes.byref(status)):
        raise OSError
    return float(status.available)
