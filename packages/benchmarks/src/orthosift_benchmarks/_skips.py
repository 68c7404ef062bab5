"""Skipping a workload without losing the cause.

asv keeps no cause, and reports success if everything is skipped. So a workload is skipped only where a log takes the
cause, and fails anywhere else.
"""

import json
import os
from pathlib import Path
from typing import NoReturn

import orthosift as osf

LOG_VARIABLE = "ORTHOSIFT_BENCHMARKS_SKIPS"  # the environment variable that names the log


class Skipped(NotImplementedError):
    """The commit lacks something that a workload needs. asv skips on a NotImplementedError."""


def skip(cause: str) -> NoReturn:
    if LOG_VARIABLE not in os.environ:
        raise osf.OrthosiftError(cause)
    with open(os.environ[LOG_VARIABLE], "a", encoding="utf-8") as log:
        print(json.dumps([os.environ.get("ASV_COMMIT"), cause]), file=log)
    raise Skipped(cause)


def causes(log: Path, commit: str) -> list[str]:
    """Return the distinct causes of the skips at a commit."""
    entries = map(json.loads, log.read_text(encoding="utf-8").splitlines())
    return sorted({cause for where, cause in entries if where == commit})
