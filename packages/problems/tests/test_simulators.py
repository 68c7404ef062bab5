"""Each simulator against another formulation of its equations, solved by SciPy or by dense linear algebra."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import eigh_tridiagonal
from scipy.optimize import minimize

from orthosift_problems import problem


def solved(slope, start, end, count):
    times = np.linspace(0, end, count + 1)[1:]
    return solve_ivp(slope, (0, end), start, "DOP853", times, rtol=1e-8, atol=1e-10).y


def suspension(body, wheel, spring, tyre, damper, speed, height):
    def slope(t, state):
        travel, rate, place, velocity = state  # of the strut, and of the wheel
        force = spring * (travel + travel**3 / 0.0064) + damper * (rate - 0.3 * rate * np.tanh(rate))
        up = (tyre * (height * np.exp(-4 * (speed * t - 1.5) ** 2) - place) - force) / wheel
        return np.array([rate, up - force / body, velocity, up])

    slopes = slope(np.linspace(0, 1, 201)[1:], solved(slope, [0, 0, 0, 0], 1, 200))
    return np.sqrt(np.mean((slopes[3] - slopes[1]) ** 2))


def fermenter(rate, saturation, inhibition, cell_yield, toxic, inoculum, substrate):
    def slope(t, state):
        cells, sugar, product = state
        growth = cells * rate * sugar / (saturation + sugar + sugar**2 / inhibition) * (1 - product / toxic)
        return growth, -growth / cell_yield, 0.45 * growth / cell_yield

    return solved(slope, [inoculum, substrate, 0], 20, 1)[2, 0]


def glucose_misfit(*inputs):
    def curve(effectiveness, decay, sensitivity, clearance, glucose, insulin):
        def slope(t, state):
            g, x, i = state
            return 90 * effectiveness - (effectiveness + x) * g, decay * (sensitivity * i - x), -clearance * i

        return solved(slope, [glucose, 0, insulin], 180, 90)[0]

    return np.sqrt(np.mean((curve(*inputs) - curve(0.025, 0.03, 6e-4, 0.14, 280, 130)) ** 2))


def ladder_filter(*inputs):
    *parts, source, load = inputs
    parts = 1j * np.array(parts) * [0.3473, 1, 1.5321, 1.8794, 2, 1.8794, 1.5321, 1, 0.3473]
    across = np.diff(np.eye(5), axis=0)
    admittance = np.diag(parts[::2] + np.array([1 / source, 0, 0, 0, 1 / load])) + across.T / parts[1::2] @ across
    return 20 * np.log10(2 * abs(np.linalg.solve(admittance, [1 / source, 0, 0, 0, 0])[-1]))


def quantum_well(barrier, place, width, field, *ripples):
    t, h = np.linspace(0, 1, 2001)[1:-1], 1 / 2000
    potential = barrier * np.exp(-(((t - place) / width) ** 2)) + field * t
    potential += sum(size * np.sin(k * np.pi * t) for k, size in enumerate(ripples, 3))
    levels = eigh_tridiagonal(2 / h**2 + potential, np.full(len(t) - 1, -1 / h**2), True, "i", (0, 1))
    return levels[1] - levels[0]


def pipe_network(*inputs):
    resistance, demand = 0.8 / np.array(inputs[:11]) ** 5, np.repeat(inputs[11:], 4)
    first, second = np.array([8, 0, 1, 2, 0, 4, 5, 6, 1, 2, 3]), np.array([0, 1, 2, 3, 4, 5, 6, 7, 5, 6, 7])

    def content(losses):  # convex, and least where the flows meet the demands
        drops = np.append(losses, 0)[second] - np.append(losses, 0)[first]
        return 1e3 * (np.sum(2 / 3 * abs(drops) ** 1.5 / np.sqrt(resistance)) - demand @ losses)

    return minimize(content, np.arange(1.0, 9), tol=1e-8).x.max()


@pytest.mark.parametrize(
    "reference", [suspension, fermenter, glucose_misfit, ladder_filter, quantum_well, pipe_network]
)
def test_a_simulator_solves_its_equations(reference):
    f = problem(reference.__name__.replace("_", "-"))
    x = f.points(3)
    np.testing.assert_allclose(f(x), [reference(*row) for row in x], rtol=5e-4)


def test_the_filter_as_designed_passes_half_the_power():
    assert problem("ladder-filter")(np.ones((1, 11))) == pytest.approx(10 * np.log10(0.5))
