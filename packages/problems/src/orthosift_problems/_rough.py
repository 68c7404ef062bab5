"""Models with a jump, a kink, a heavy tail, or random numbers of their own. All inputs are uniform."""

from __future__ import annotations

from functools import partial

import numpy as np

import orthosift as osf
from orthosift.plugin import Floats, Values

from ._problem import Problem

_LINKS = 50  # of the chain


def snap_through() -> Problem:
    """Return the deflection of a shallow two-bar truss. Beyond its limit load it jumps to the inverted shape."""
    bounds = {"rise": (0.8, 1.2), "stiffness": (0.8, 1.3), "spring": (0, 0.3), "load": (0.1, 0.9)}
    return Problem(_snap_through, osf.basis("legendre", bounds=bounds))


def _snap_through(x: Floats) -> Values:
    """Return the least real root w of stiffness w (w - rise) (w - 2 rise) + spring w = load."""
    rise, stiffness, spring, load = x.T
    companion = np.zeros((len(x), 3, 3))
    companion[:, 0] = np.column_stack([3 * rise, -2 * rise**2 - spring / stiffness, load / stiffness])
    companion[:, 1, 0] = companion[:, 2, 1] = 1
    roots = np.linalg.eigvals(companion)
    return np.asarray(np.where(roots.imag == 0, roots.real, np.inf).min(axis=1))


def weir() -> Problem:
    """Return the flow out of a reservoir, in m^3/s: none, then over a weir, and through a siphon once that primes."""
    bounds = {"level": (9.6, 11.5), "crest": (9.9, 10.3), "width": (2, 4), "bore": (0.9, 1.3), "priming": (0.5, 0.8)}
    return Problem(_weir, osf.basis("legendre", bounds=bounds))


def _weir(x: Floats) -> Values:
    level, crest, width, bore, priming = x.T
    head = np.maximum(level - crest, 0)
    siphon = 0.7 * np.pi * bore**2 / 4 * np.sqrt(2 * 9.81 * (head + 3))
    return np.asarray(1.7 * width * head**1.5 + np.where(head > priming * bore, siphon, 0))


def end_stop() -> Problem:
    """Return the greatest force on a sprung mass after an impact, in N. It has a kink where the mass meets a stop."""
    bounds = {"mass": (1, 3), "speed": (0.5, 2), "spring": (800, 1500), "stop": (1e4, 3e4), "gap": (0.05, 0.08)}
    return Problem(_end_stop, osf.basis("legendre", bounds=bounds))


def _end_stop(x: Floats) -> Values:
    mass, speed, spring, stop, gap = x.T
    excess = np.maximum(mass * speed**2 - spring * gap**2, 0)  # twice the energy that is left at the stop
    return np.asarray(np.sqrt(spring * mass * speed**2 + stop * excess))


def crack_growth() -> Problem:
    """Return the millions of cycles in which a crack grows to 20 mm by Paris's law. A few lives are very long."""
    bounds = {"crack": (2e-4, 2e-3), "stress": (40, 160), "exponent": (2.8, 3.6), "shape": (1, 1.3)}
    return Problem(_crack_growth, osf.basis("legendre", bounds=bounds))


def _crack_growth(x: Floats) -> Values:
    crack, stress, exponent, shape = x.T
    power, rate = 1 - exponent / 2, 1e-5 * (shape * stress * np.sqrt(np.pi)) ** exponent
    return np.asarray((0.02**power - crack**power) / (power * rate))


def decay_counts() -> Problem:
    """Return what a detector counts of a decaying source: a Poisson number, whose scatter grows with its mean."""
    bounds = {"activity": (50, 400), "half_life": (1, 4), "delay": (0, 6), "background": (1, 5)}
    return Problem(partial(_decay_counts, np.random.default_rng(0)), osf.basis("legendre", bounds=bounds))


def _decay_counts(rng: np.random.Generator, x: Floats) -> Values:
    activity, half_life, delay, background = x.T
    return np.asarray(rng.poisson(activity * 0.5 ** (delay / half_life) + background), float)


def weakest_link() -> Problem:
    """Return the load that breaks a chain of links with Weibull strengths. Its scatter is skewed, and varies."""
    bounds = {"diameter": (6, 10), "strength": (0.3, 0.5), "modulus": (4, 30)}
    return Problem(partial(_weakest_link, np.random.default_rng(0)), osf.basis("legendre", bounds=bounds))


def _weakest_link(rng: np.random.Generator, x: Floats) -> Values:
    diameter, strength, modulus = x.T
    return np.asarray(np.pi / 2 * diameter**2 * strength * (rng.exponential(size=len(x)) / _LINKS) ** (1 / modulus))
