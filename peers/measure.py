"""The measurements. All times are the processor's, on one thread."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import combinations_with_replacement
from time import process_time
from typing import NamedTuple

import numpy as np

import orthosift as osf
from orthosift_problems import Timed

from .libraries import library
from .problems import mean_response, problem

TEST_POINTS = 5000  # an RMS error is then good to a few percent
REPLICATES = 4000  # of a random problem at each of them: their mean stands for its mean response
TIMED_SECONDS = 0.05  # an evaluation is repeated until this has passed, and its best time counts
SAME = 1e-8  # the relative gap up to which two libraries hold the same polynomial


class Fit(NamedTuple):
    """One setting's result. The seconds are those outside f, and the microseconds are for evaluating at a point."""

    library: str
    problem: str
    budget: int
    seed: int
    setting: str
    samples: int
    terms: int
    error: float
    seconds: float
    microseconds: float


class Speed(NamedTuple):
    """A library's time a point, on a polynomial that all of them hold."""

    library: str
    inputs: int
    terms: int
    microseconds: float


@cache
def test_set(problem_name: str):
    """Return the random points at which errors are taken, and the problem's mean response there."""
    f = problem(problem_name)
    x = f.points(TEST_POINTS)
    return x, mean_response(f, x, REPLICATES)


def fits(name: str, problem_name: str, budget: int, seed: int) -> Iterator[Fit]:
    """Yield the result of each of a library's settings that can start within the budget."""
    f = problem(problem_name)
    x, exact = test_set(problem_name)
    for setting, fit in library(name).settings(f, budget, seed):
        counted = Timed(problem(problem_name), process_time)
        surrogate = fit(counted)
        seconds = counted.outside()
        if counted.samples > budget:
            raise RuntimeError(f"{name} ({setting}) took {counted.samples} samples of {problem_name}, for {budget}.")
        if surrogate is not None:
            values, microseconds = timed(surrogate.evaluate, x)
            error = float(np.sqrt(np.mean(np.abs(values - exact) ** 2)) / exact.std())
            figures = counted.samples, surrogate.terms, math.inf if math.isnan(error) else error, seconds, microseconds
            yield Fit(name, problem_name, budget, seed, setting, *figures)


def speed(name: str, inputs: int, degree: int) -> Iterator[Speed]:
    """Yield a library's time on a random polynomial of this total degree, if it can hold one."""
    if hasattr(library(name), "polynomial"):
        choices = combinations_with_replacement(range(inputs + 1), degree)
        indices = np.array([np.bincount(choice, minlength=inputs + 1)[1:] for choice in choices])
        rng = np.random.default_rng(0)
        expansion = osf.Expansion(osf.basis("legendre", inputs), indices, rng.normal(size=len(indices)))
        x = rng.uniform(-1, 1, (TEST_POINTS, inputs))
        values, microseconds = timed(library(name).polynomial(expansion), x)
        if not np.linalg.norm(values - expansion(x)) <= SAME * np.linalg.norm(values):
            raise RuntimeError(f"{name} holds another polynomial than it was given, so the times do not compare.")
        yield Speed(name, inputs, len(indices), microseconds)


def timed(evaluate, x):
    """Return the values at `x`, and the microseconds a point."""
    evaluate(x[: len(x) // 50])  # what a library prepares once is no part of its speed
    times = []
    while sum(times) < TIMED_SECONDS:
        start, values = process_time(), evaluate(x)
        times.append(process_time() - start)
    return values, 1e6 * min(times) / len(x)
