"""The search for settings: damped Newton steps on the loss, from a plain process to ones with warps and ridges."""

from __future__ import annotations

import numpy as np

from ._data import Data
from ._process import Process
from ._sensitivity import Sensitivity, steepest_direction
from ._settings import LINK, NOISE, Settings

_FIRST_STEPS, _MOST_STEPS, _LEAST_STEPS = 12, 50, 3
_WORK = 1.2e10  # multiplications in one ascent: about 30 steps at 500 rows
_PARTIALS_WORK = 2.5  # times as long does a step take with partials, for as many observations
_SETTLED = 1e-3  # gain in log likelihood an observation: two such steps in succession end an ascent
_RETRIES = 6  # of a step, each with more damping
_DAMPING = 4.0  # at the start, in units of the prior's precision
_LONGER = 2.2  # a step that gains far more than expected is tried again at this many times its length
_MOST_RIDGES = 4
_USELESS = 0.06  # loss of log evidence an observation. A further ridge is tried once after a first that loses this much
_ROWS_A_SETTING = 0.8  # with fewer, a further ridge can only overfit
_LINKS = (0.0, 1.0, -1.0, 2.0)  # from which the search may start, beside the plain logarithm


def explore(data: Data, logarithm: float | None, thorough: bool) -> list[Sensitivity]:
    """Return processes of growing flexibility. `logarithm` is the link's setting that gives log |y|, if one does."""
    first, steps = _first(data), _MOST_STEPS if thorough else _FIRST_STEPS
    links = _LINKS if logarithm is None else (*_LINKS, logarithm)
    start = min((condition(first.with_entry(LINK, link), data) for link in links), key=lambda p: p.loss)
    found = [ascend(start, _FIRST_STEPS, free=first.unwarped)]
    found.append(ascend(found[0].process, steps))
    for _ in range(min(_MOST_RIDGES, first.coordinates - 1)):
        last, evidence = found[-1].process, [each.evidence() for each in found[1:]]
        is_useless = len(evidence) > 2 and max(evidence) - max(evidence[-2:]) > _USELESS * len(data)
        if is_useless or len(data) < _ROWS_A_SETTING * len(last.settings.vector):
            break
        found.append(ascend(condition(last.settings.with_ridge(steepest_direction(last)), data), steps))
    return found


def _first(data: Data) -> Settings:
    """Return the settings to start from. Partials show at once which coordinates matter."""
    first, shares = Settings.first(data.jets.shape[1]), data.jets[data.rows :, :, 0] ** 2
    if not data.partials.any():
        return first
    squares = (data.variances[data.rows :] @ shares + 1e-9) / (shares.sum(axis=0) + 1e-9)
    return first.with_scales(np.log(first.scales) + np.log(squares) / 4)  # half way: a linear effect needs no length


def condition(settings: Settings, data: Data) -> Process:
    """Return the process with these settings, and with more noise if rounding makes that necessary."""
    if not data.takes_link:
        settings = settings.with_entry(LINK, 0)
    for added in range(0, 60, 3):
        noisier = settings.with_entry(NOISE, settings.vector[NOISE] + added)
        if (process := Process.of(noisier, data)) is not None:
            return process
    return condition(Settings.first(settings.coordinates), data)


def ascend(process: Process, steps: int, free: int | None = None) -> Sensitivity:
    """Return the process of least loss near this one. Only the first `free` settings move; by default all."""
    rows, block = len(process.data), slice(free)
    work = rows**2 * (rows + 4 * len(process.settings.vector)) * (_PARTIALS_WORK if len(process.data.points) else 1)
    here, damping, small_gains = Sensitivity.of(process), _DAMPING, 0
    for _ in range(int(np.clip(_WORK / work, _LEAST_STEPS, steps))):
        better, damping = _step(here, block, damping)
        if better is None:
            break
        small_gains = small_gains + 1 if here.process.loss - better.loss < _SETTLED * rows else 0
        here = Sensitivity.of(better)
        if small_gains == 2:
            break
    return here


def _step(here: Sensitivity, block: slice, damping: float) -> tuple[Process | None, float]:
    """Return a process of lower loss if Levenberg and Marquardt's step finds one, and the damping for the next."""
    process, gradient, curvature = here.process, here.gradient[block], here.curvature[block, block]
    metric = np.diag(process.settings.prior[1].diagonal()[block])
    for _ in range(_RETRIES):
        step = np.asarray(-np.linalg.solve(curvature + damping * metric, gradient), float)
        trial = Process.of(process.settings.plus(step), process.data)
        if trial is not None and trial.loss < process.loss:
            break
        damping = max(6 * damping, 1)
    else:
        return None, damping
    success = (process.loss - trial.loss) / -(gradient @ step + step @ curvature @ step / 2)
    if success > 1.4:
        further = Process.of(process.settings.plus(_LONGER * step), process.data)
        if further is not None and further.loss < trial.loss:
            trial = further
    return trial, damping * float(np.interp(success, [0.2, 0.4, 0.7], [2, 1, 0.3]))
