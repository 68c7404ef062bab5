"""The hardware behind a measured time."""

import os
import platform
import re
from pathlib import Path

import numpy as np

import orthosift as osf


def describe_machine() -> str:
    """Return the processor and the versions in use, as words to print beside a measured time.

    Examples
    --------
    >>> describe_machine()
    '... core...; Python 3..., NumPy ..., orthosift ...'
    """
    listing = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", listing.read_text()) if listing.exists() else None
    processor = named[1] if named else platform.processor() or platform.machine()
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    versions = f"Python {platform.python_version()}, NumPy {np.__version__}, orthosift {osf.__version__}"
    return f"{processor}, {cores} core{'s' * (cores != 1)}; {versions}"
