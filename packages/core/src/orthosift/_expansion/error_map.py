"""The stored form of error bars that follow the place. `orthosift_statistics` evaluates it."""

from __future__ import annotations

from dataclasses import dataclass

from .._arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class ErrorMap:
    """How the fit's error and f's noise vary over the inputs, in units of an output's `Draws.scale`.

    Attributes
    ----------
    inputs
        Shape (k,): the positions of the inputs that it reads.
    knots, scores
        Shape (k + 1, knots): tables that turn each of those, and last the expansion's value, into a coordinate.
    stretch, centres
        Shapes (k,) and (c, k): the metric and the centres of the radial functions among the features.
    weights, bounds
        Shapes (features, 2) and (2, 2): the logarithms of the error's and the noise's standard deviation as sums of
        features, and the least and the greatest value of each.
    shape
        Of a sinh-arcsinh distribution: its skew, the skew's slope in the noise's logarithm, and its tails' weight.
    gaps
        Shape (k, 2, knots): for each input, a table of further variance between the values that the rows have.
    spots
        Shape (s, k + 1): coordinates near which there is a further error, and its size.
    """

    inputs: Ints
    knots: Floats
    scores: Floats
    stretch: Floats
    centres: Floats
    weights: Floats
    bounds: Floats
    shape: Floats
    gaps: Floats
    spots: Floats
