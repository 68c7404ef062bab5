"""How much memory this process may still take, and how it keeps what it has."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

_SHARE = 0.75  # of the free memory: leaves room for f and for the error in our estimates
_LARGEST_REUSED = 2**25 - 2**16  # bytes: glibc adapts to blocks up to just under 32 MiB
_ROOT = Path("/")
# By controller, for cgroups 2 and 1: the file of the limit, and the entry of memory.stat that cannot be reclaimed.
_CGROUPS = {"": ("memory.max", "anon"), "memory": ("memory.limit_in_bytes", "total_rss")}


def default_memory() -> float:
    """Return three quarters of the free memory, in bytes, within the limit of a container or a batch job too."""
    import psutil  # type: ignore[import-untyped, unused-ignore]

    return _SHARE * min([int(psutil.virtual_memory().available), *_left_in_cgroups()])


@cache
def reuse_freed_blocks() -> None:
    """Keep arrays of a few megabytes from going back to the system, which must then clear their pages again.

    glibc holds on to twice the largest block that it has seen freed. This one is never touched, so it costs nothing.
    Once in a process is enough, and keeps it out of the peaks that a memory profiler reports for later runs.
    """
    np.empty(_LARGEST_REUSED, np.uint8)


def _left_in_cgroups() -> Iterator[int]:
    """Yield what is left in this process's cgroup and in each one above it. psutil does not read these limits."""
    own = dict.fromkeys(_CGROUPS, "/")
    with suppress(OSError, ValueError):
        for line in (_ROOT / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            own |= dict.fromkeys(controllers.split(","), path)
    for controller, (limit, taken) in _CGROUPS.items():
        group = Path(own[controller].lstrip("/"))
        for folder in (_ROOT / "sys/fs/cgroup" / controller / each for each in (group, *group.parents)):
            with suppress(OSError, ValueError):  # the limit may be "max"
                left = int((folder / limit).read_text())
                with suppress(OSError, ValueError):  # a sandbox may show the limit alone
                    words = (folder / "memory.stat").read_text().split()
                    left -= int(words[words.index(taken) + 1])
                yield max(left, 0)
