"""The problems by name."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Literal, overload

import orthosift as osf

from . import _engineering, _genz, _paper, _rough, _sensitivity, _simulators
from ._paper import SplineSum
from ._polynomials import sparse_polynomial
from ._problem import Problem

_BUILDERS: dict[str, Callable[[], Problem]] = {
    "periodic-10d": _paper.periodic_10d,
    "chebyshev-9d": _paper.chebyshev_9d,
    "sparse-fourier-10d": lambda: sparse_polynomial(osf.basis("fourier", 10), 1000, 32),
    "sparse-chebyshev-10d": lambda: sparse_polynomial(osf.basis("chebyshev", 10), 200, 16, max_order=4),
    "sparse-legendre-20d": lambda: sparse_polynomial(osf.basis("legendre", 20), 50, 20, max_order=4),
    "ishigami": _sensitivity.ishigami,
    "sobol-g": _sensitivity.sobol_g,
    "hundred-inputs": _sensitivity.hundred_inputs,
    "borehole": _engineering.borehole,
    "wing-weight": _engineering.wing_weight,
    "piston": _engineering.piston,
    "otl-circuit": _engineering.otl_circuit,
    "robot-arm": _engineering.robot_arm,
    "heat": _engineering.heat,
    **{f"genz-{family}": partial(_genz.genz, family) for family in _genz.FAMILIES},
    "suspension": _simulators.suspension,
    "fermenter": _simulators.fermenter,
    "glucose-misfit": _simulators.glucose_misfit,
    "ladder-filter": _simulators.ladder_filter,
    "quantum-well": _simulators.quantum_well,
    "pipe-network": _simulators.pipe_network,
    "snap-through": _rough.snap_through,
    "weir": _rough.weir,
    "end-stop": _rough.end_stop,
    "crack-growth": _rough.crack_growth,
    "decay-counts": _rough.decay_counts,
    "weakest-link": _rough.weakest_link,
}


def names() -> list[str]:
    """Return the names that `problem` takes.

    Examples
    --------
    >>> names()[:2]
    ['periodic-10d', 'chebyshev-9d']
    """
    return list(_BUILDERS)


@overload
def problem(name: Literal["periodic-10d", "chebyshev-9d"]) -> SplineSum: ...
@overload
def problem(name: str) -> Problem: ...
def problem(name: str) -> Problem:
    """Return the test function of this name.

    Examples
    --------
    >>> f = problem("borehole")
    >>> f.basis.dimension, f(f.points(5)).shape
    (8, (5,))
    """
    if not isinstance(name, str) or name not in _BUILDERS:
        raise osf.ArgumentError(f"There is no problem {name!r}. Choose one of {', '.join(_BUILDERS)}.")
    return _BUILDERS[name]()
