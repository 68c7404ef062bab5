"""The goal behind `orthosift.calibrate`: runs go where the inputs could explain the measurements."""

from __future__ import annotations

from orthosift.plugin import hookimpl

from ._door import calibrate
from ._result import Calibration

__all__ = ["Calibration", "calibrate"]


@hookimpl
def orthosift_goals() -> dict[str, object]:
    return {"calibrate": calibrate}


@hookimpl
def orthosift_names() -> dict[str, object]:
    return {"Calibration": Calibration}
