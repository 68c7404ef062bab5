"""The guarantees of Kämmerer, Potts and Taubert, as numbers."""

from __future__ import annotations

import math

from .._arguments import positive_number, whole_number
from .._errors import ArgumentError


def required_iterations(
    *,
    dimension: int,
    terms: int,
    bound: float,
    failure: float,
    tail: float = 0.0,
    delta: float | None = None,
    cubature_constant: float = 1.0,
) -> int:
    """Return the iterations with which the paper's main theorem finds every coefficient of at least 3 delta.

    The bound is pessimistic: five iterations usually do.

    Parameters
    ----------
    dimension
        The number of inputs.
    terms
        The number of coefficients of at least 3 delta.
    bound
        B, the largest size of any basis function: 1 for Fourier, 2^(d/2) for Chebyshev.
    failure
        The probability of missing one that you accept.
    tail
        The sum of the sizes of all other coefficients.
    delta
        Needed with a tail.
    cubature_constant
        The sum of the sizes of a rule's weights: 1 for a lattice.

    Examples
    --------
    >>> required_iterations(dimension=10, terms=100, bound=1, failure=0.01)
    1905
    """
    dimension, terms = whole_number("dimension", dimension), whole_number("terms", terms)
    if positive_number("bound", bound) < 1:
        raise ArgumentError(f"bound is at least 1, the size of the constant function, not {bound}.")
    if positive_number("failure", failure) >= 1:
        raise ArgumentError(f"failure is a probability below 1, not {failure}.")
    factor = 1 + 1.5 * bound**2 * terms
    if positive_number("tail", tail, or_zero=True):
        if delta is None:
            raise ArgumentError("A tail needs delta: a third of the size from which a coefficient must be found.")
        constant = positive_number("cubature_constant", cubature_constant)
        factor += bound**3 * constant * tail / (2 * positive_number("delta", delta))
    return math.ceil(factor * math.log(3 * dimension * terms / failure))


def false_detection_bound(*, threshold: float, noise: float, iterations: int) -> float:
    """Bound the probability that a step keeps a given candidate whose projected coefficient is zero.

    Parameters
    ----------
    threshold
        The detection threshold.
    noise
        The paper's delta_Psi, a bound on the rule's error in a projected coefficient.
    iterations
        Anchors a step.

    Examples
    --------
    >>> round(false_detection_bound(threshold=1e-3, noise=1e-5, iterations=5), 4)
    0.049
    """
    ratio = positive_number("noise", noise, or_zero=True) / positive_number("threshold", threshold)
    iterations = whole_number("iterations", iterations)
    return 1.0 if ratio >= 1 else -math.expm1(iterations * math.log1p(-ratio))
