"""The coarse model of a study: a saved expansion, or a Python function."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

import orthosift as osf
from orthosift.plugin import Floats

from ._python_model import python_model
from ._study import Study


def coarse_option(study: Study) -> dict[str, Any]:
    """Return the argument `coarse`, if the study has that key. Only now is its file read or its module imported."""
    if (given := study.options.get("coarse")) is None:
        return {}
    if not isinstance(given, str):
        return {"coarse": osf.load(given)}
    function = python_model(study, given, "coarse")

    def one_by_one(x: Floats) -> Any:
        return np.array([function(point) for point in x])

    x = study.basis.from_uniform(np.random.default_rng(0).random((study.basis.dimension + 2, study.basis.dimension)))
    return {"coarse": function if _takes_arrays(function, one_by_one, x) else one_by_one}


def _takes_arrays(function: Callable[[Floats], Any], one_by_one: Callable[[Floats], Any], x: Floats) -> bool:
    """Return whether the function may get many points at once, which is far quicker."""
    together = singly = None
    with suppress(Exception):
        together = np.asarray(function(x.copy()), float)
    with suppress(Exception):
        singly = one_by_one(x.copy())
    if together is None or together.shape[:1] != x.shape[:1]:
        return False
    return singly is None or (singly.shape == together.shape and bool(np.allclose(singly, together, 1e-9, 0)))
