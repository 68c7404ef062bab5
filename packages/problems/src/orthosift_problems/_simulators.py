"""Small simulators, whose values come from a solver and not from a formula. All inputs are uniform."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

import orthosift as osf
from orthosift.plugin import Floats, Values

from ._problem import Problem

_WELL_STATES = 16  # sine waves in the Galerkin basis: the two lowest levels are then good to 0.1%
_NEWTON_STEPS = 10  # the flows of the network have settled to rounding by then
# Eight junctions in two rows of four, fed at junction 0 by a reservoir, which is junction -1. The first eight pipes
# form a tree, and each of the others closes a loop.
_PIPES = ((-1, 0), (0, 1), (1, 2), (2, 3), (0, 4), (4, 5), (5, 6), (6, 7), (1, 5), (2, 6), (3, 7))
_JUNCTIONS = 8
_PATIENT = (0.025, 0.03, 6e-4, 0.14, 280, 130)  # the inputs that gave the glucose curve to be matched


def _runge_kutta(slope: Callable[[float, Floats], Floats], state: Floats, end: float, steps: int) -> Iterator[Floats]:
    """Yield the state, of shape (variables, points), after each step of Kutta's three-eighths rule."""
    h = end / steps
    for step in range(steps):
        time = step * h
        k1 = h * slope(time, state)
        k2 = h * slope(time + h / 3, state + k1 / 3)
        k3 = h * slope(time + 2 * h / 3, state + k2 - k1 / 3)
        k4 = h * slope(time + h, state + k1 - k2 + k3)
        state = state + (k1 + 3 * (k2 + k3) + k4) / 8
        yield state


def suspension() -> Problem:
    """Return the RMS acceleration of a car's body in the first second after it meets a bump, in m/s^2."""
    bounds = {
        "body_mass": (250, 450),
        "wheel_mass": (30, 55),
        "spring": (15e3, 35e3),
        "tyre": (150e3, 250e3),
        "damper": (800, 2500),
        "speed": (4, 14),
        "bump_height": (0.03, 0.1),
    }
    return Problem(_suspension, osf.basis("legendre", bounds=bounds))


def _suspension(x: Floats) -> Values:
    body_mass, wheel_mass, spring, tyre, damper, speed, height = x.T

    def strut(state: Floats) -> Floats:
        travel, rate = state[1] - state[0], state[3] - state[2]
        # The spring stiffens towards its stop, and the damper is harder in rebound than in compression.
        return np.asarray(spring * travel * (1 + (travel / 0.08) ** 2) + damper * rate * (1 - 0.3 * np.tanh(rate)))

    def slope(time: float, state: Floats) -> Floats:
        road, force = height * np.exp(-(((speed * time - 1.5) / 0.5) ** 2)), strut(state)
        return np.array([state[2], state[3], force / body_mass, (tyre * (road - state[1]) - force) / wheel_mass])

    steps = 200
    squares = sum(strut(state) ** 2 for state in _runge_kutta(slope, np.zeros((4, len(x))), 1, steps))
    return np.asarray(np.sqrt(squares / steps) / body_mass)


def fermenter() -> Problem:
    """Return the product after 20 hours of a batch culture that its substrate and its product inhibit, in g/l."""
    bounds = {
        "growth_rate": (0.25, 0.5),
        "saturation": (2, 8),
        "inhibition": (60, 300),
        "cell_yield": (0.08, 0.16),
        "toxic_level": (60, 100),
        "inoculum": (0.05, 0.5),
        "substrate": (60, 140),
    }
    return Problem(_fermenter, osf.basis("legendre", bounds=bounds))


def _fermenter(x: Floats) -> Values:
    rate, saturation, inhibition, cell_yield, toxic, inoculum, start = x.T
    product_yield = 0.45

    def slope(time: float, used: Floats) -> Floats:
        left = start - used
        growth = rate * left / (saturation + np.abs(left) + left**2 / inhibition) * (1 - product_yield * used / toxic)
        return np.asarray(growth * (inoculum / cell_yield + used))

    *_, used = _runge_kutta(slope, np.zeros((1, len(x))), 20, 200)
    return np.asarray(product_yield * used[0])


def glucose_misfit() -> Problem:
    """Return the RMS gap between the minimal model of a glucose tolerance test and one patient's curve, in mg/dl."""
    bounds = {
        "effectiveness": (0.01, 0.04),
        "action_decay": (0.01, 0.06),
        "sensitivity": (2e-4, 1.2e-3),
        "insulin_decay": (0.08, 0.2),
        "first_glucose": (240, 320),
        "first_insulin": (70, 200),
    }
    return Problem(_glucose_misfit, osf.basis("legendre", bounds=bounds))


def _glucose_misfit(x: Floats) -> Values:
    effectiveness, decay, sensitivity, clearance, glucose, insulin = np.vstack([_PATIENT, x]).T
    basal, steps = 90, 90

    def slope(time: float, state: Floats) -> Floats:
        level, action = state
        drive = sensitivity * insulin * np.exp(-clearance * time)
        return np.array([effectiveness * (basal - level) - action * level, decay * (drive - action)])

    path = _runge_kutta(slope, np.array([glucose, np.zeros_like(glucose)]), 180, steps)
    return np.asarray(np.sqrt(sum((level[1:] - level[0]) ** 2 for level, _ in path) / steps))


def ladder_filter() -> Problem:
    """Return the gain in dB, at its cut-off, of a ninth-order Butterworth filter. A part as designed is 1."""
    bounds = {f"{'CL'[j % 2]}{j + 1}": (0.85, 1.15) for j in range(9)}
    return Problem(_ladder_filter, osf.basis("legendre", bounds={**bounds, "source": (0.7, 1.3), "load": (0.7, 1.3)}))


def _ladder_filter(x: Floats) -> Values:
    parts = 1j * x[:, :9] * 2 * np.sin((2 * np.arange(9) + 1) * np.pi / 18)
    # From one volt at the load back to the source: a capacitor draws a current, and a coil drops a voltage.
    voltage, current = np.ones(len(x), complex), 1 / x[:, 10]
    for j in reversed(range(9)):
        if j % 2:
            voltage = voltage + parts[:, j] * current
        else:
            current = current + parts[:, j] * voltage
    return np.asarray(-20 * np.log10(np.abs(voltage + x[:, 9] * current) / 2))


def quantum_well() -> Problem:
    """Return the gap between the two lowest levels of a particle in a box with a barrier and an uneven floor."""
    bounds = {"barrier": (40, 200), "place": (0.42, 0.58), "width": (0.05, 0.12), "field": (-30, 30)}
    return Problem(_quantum_well, osf.basis("legendre", bounds=bounds | {f"ripple{k}": (-8, 8) for k in range(1, 5)}))


def _quantum_well(x: Floats) -> Values:
    cells, waves = 4 * _WELL_STATES, np.pi * np.arange(1, _WELL_STATES + 1)
    t = (np.arange(cells) + 0.5) / cells
    barrier, place, width, field = x.T[:4, :, None]
    ripples = x[:, 4:] @ np.sin(np.pi * np.outer(np.arange(3, 7), t))
    potential = barrier * np.exp(-(((t - place) / width) ** 2)) + field * t + ripples
    states = np.sqrt(2 / cells) * np.sin(np.outer(t, waves))
    coupling = np.tensordot(potential, states[:, :, None] * states[:, None, :], 1)
    levels = np.linalg.eigvalsh(np.diag(waves**2) + coupling)
    return np.asarray(levels[:, 1] - levels[:, 0])


def pipe_network() -> Problem:
    """Return the greatest loss of head, in metres, to any junction of a water main with three loops."""
    bounds = {f"diameter{j}": (0.25, 0.35) if j == 0 else (0.12, 0.22) for j in range(len(_PIPES))}
    demands = {"north_demand": (0.004, 0.012), "south_demand": (0.004, 0.012)}
    return Problem(_pipe_network, osf.basis("legendre", bounds=bounds | demands))


def _pipe_network(x: Floats) -> Values:
    ends = np.eye(_JUNCTIONS + 1)[np.array(_PIPES)]
    inflow = (ends[:, 1] - ends[:, 0])[:, :_JUNCTIONS]  # of each pipe to each junction
    paths = np.linalg.inv(inflow[:_JUNCTIONS])  # from the reservoir to each junction, along the tree
    loops = np.hstack([-inflow[_JUNCTIONS:] @ paths, np.eye(len(_PIPES) - _JUNCTIONS)])
    resistance = 0.8 / x[:, : len(_PIPES)] ** 5  # Darcy-Weisbach, for 500 m of pipe
    flow = np.zeros_like(resistance)
    flow[:, :_JUNCTIONS] = np.repeat(x[:, len(_PIPES) :], _JUNCTIONS // 2, axis=1) @ paths
    for _ in range(_NEWTON_STEPS):  # until the losses around each loop sum to zero
        slopes = resistance * np.abs(flow)
        jacobian = 2 * np.tensordot(slopes, loops.T[:, :, None] * loops.T[:, None, :], 1)
        flow -= np.linalg.solve(jacobian, ((slopes * flow) @ loops.T)[:, :, None])[:, :, 0] @ loops
    return np.asarray(((resistance * flow * np.abs(flow))[:, :_JUNCTIONS] @ paths.T).max(axis=1))
