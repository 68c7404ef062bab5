"""Blocks: the ways in which one-input functions combine. Each is a tensor train of low rank.

A block has `slots` functions of each of d inputs, and a few scalars. `h` holds the functions' values at n points, in
shape (d, slots, n).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from enum import IntEnum

import numpy as np

from orthosift.plugin import Floats

from . import _kernels

_LARGEST_EXPONENT = 200.0  # its square is still finite
_GAMMA_NODES = 10  # good to about 1e-5 until s is half way to the pole
_NUDGE = 1e-7  # of a difference quotient


def _exp(exponents: Floats) -> Floats:
    return np.asarray(np.exp(np.minimum(exponents, _LARGEST_EXPONENT)))


def _gamma_rule(log_variance: float) -> tuple[Floats, Floats]:
    """Return Gauss nodes and weights for the gamma distribution of mean 1, by Golub and Welsch's method."""
    variance, k = np.exp(np.clip(log_variance, -20, 3)), np.arange(_GAMMA_NODES)
    below = np.sqrt(k[1:] * variance * (1 + k[:-1] * variance))
    nodes, vectors = np.linalg.eigh(np.diag(1 + 2 * k * variance) + np.diag(below, -1))
    return nodes, vectors[0] ** 2


class Gauge(IntEnum):
    """Which coefficient of a function is held, because the scalars or other functions can stand in for it."""

    NONE = 0
    CONSTANT = 1
    LARGEST = 2


class Block(ABC):
    """A function of the one-input functions `h` and of some scalars."""

    order: tuple[int, ...] = ()
    """The order in which the cores must be multiplied, or nothing if they commute."""

    linear_slots = slice(0)
    linear_scalars = 2
    """Scaling these slots and the first so many scalars by a number scales the block by it."""

    exponent_slots = slice(0)
    """The slots whose functions the block exponentiates."""

    @property
    @abstractmethod
    def gauges(self) -> tuple[Gauge, ...]:
        """One for each slot."""

    @abstractmethod
    def evaluate(self, h: Floats, scalars: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the values, (n,), and their derivatives by `h`, (d, slots, n), and by the scalars, (scalars, n)."""

    @abstractmethod
    def core(self, h: Floats, scalars: Floats) -> Floats:
        """Return an input's core, (r, r, n), from its functions, (slots, n)."""

    @abstractmethod
    def ends(self, scalars: Floats) -> tuple[Floats, Floats]:
        """Return the vectors that stand before and after the product of the cores."""


class Sum(Block):
    """h_1 + ... + h_d."""

    gauges = (Gauge.CONSTANT,)
    linear_slots = slice(1)

    def evaluate(self, h: Floats, scalars: Floats) -> tuple[Floats, Floats, Floats]:
        return h[:, 0].sum(axis=0), np.ones_like(h), np.empty((0, h.shape[2]))

    def core(self, h: Floats, scalars: Floats) -> Floats:
        one = np.ones_like(h[0])
        return np.array([[one, h[0]], [0 * one, one]])

    def ends(self, scalars: Floats) -> tuple[Floats, Floats]:
        return np.array([1.0, 0.0]), np.array([0.0, 1.0])


class Product(Block):
    """a h_1 ... h_d."""

    gauges = (Gauge.LARGEST,)

    def evaluate(self, h: Floats, scalars: Floats) -> tuple[Floats, Floats, Floats]:
        left, right = _kernels.sweep(np.ascontiguousarray(h[:, None]), *self.ends(scalars))
        return left[-1, 0], left[:-1] * right[1:], right[0]

    def core(self, h: Floats, scalars: Floats) -> Floats:
        return h[None]

    def ends(self, scalars: Floats) -> tuple[Floats, Floats]:
        return scalars, np.ones(1)


class Exponential(Block):
    """a exp(h_1 + ... + h_d): a product of one sign, whose logarithms often need far fewer terms than its factors."""

    gauges = (Gauge.CONSTANT,)
    exponent_slots = slice(1)

    def evaluate(self, h: Floats, scalars: Floats) -> tuple[Floats, Floats, Floats]:
        growth = _exp(h.sum(axis=0))
        return scalars[0] * growth[0], np.broadcast_to(scalars[0] * growth, h.shape), growth

    def core(self, h: Floats, scalars: Floats) -> Floats:
        return _exp(h[None])

    def ends(self, scalars: Floats) -> tuple[Floats, Floats]:
        return scalars, np.ones(1)


class Power(Block):
    """a (1 - c s)^(-1 / c), where s = h_1 + ... + h_d, and the second scalar is log c.

    That is a E[exp(T s)] for a gamma variable T of mean 1 and variance c. Gauss quadrature in T makes it a short sum of
    products, which also has no pole.
    """

    gauges = (Gauge.CONSTANT,)
    linear_scalars = 1
    exponent_slots = slice(1)

    def evaluate(self, h: Floats, scalars: Floats) -> tuple[Floats, Floats, Floats]:
        total, (rates, weights) = h.sum(axis=0), _gamma_rule(scalars[1])
        terms = _exp(rates[:, None] * total)
        nudged_rates, nudged_weights = _gamma_rule(scalars[1] + _NUDGE)
        slope = scalars[0] * (weights * rates) @ terms
        by_variance = (nudged_weights - weights) @ terms + (weights * (nudged_rates - rates)) @ terms * total[0]
        by_scalars = np.array([weights @ terms, scalars[0] * by_variance / _NUDGE])
        return scalars[0] * by_scalars[0], np.broadcast_to(slope, h.shape), by_scalars

    def core(self, h: Floats, scalars: Floats) -> Floats:
        return np.eye(_GAMMA_NODES)[:, :, None] * _exp(_gamma_rule(scalars[1])[0][:, None] * h)

    def ends(self, scalars: Floats) -> tuple[Floats, Floats]:
        return scalars[0] * _gamma_rule(scalars[1])[1], np.ones(_GAMMA_NODES)


class Wave(Block):
    """(a cos s + b sin s) exp(t), where s is the sum of the first slot's functions and t that of the second's."""

    gauges = (Gauge.CONSTANT, Gauge.CONSTANT)
    exponent_slots = slice(1, 2)

    def evaluate(self, h: Floats, scalars: Floats) -> tuple[Floats, Floats, Floats]:
        phase, exponent = h.sum(axis=0)
        parts = np.array([np.cos(phase), np.sin(phase)]) * _exp(exponent)
        values = scalars @ parts
        slopes = np.array([scalars[1] * parts[0] - scalars[0] * parts[1], values])
        return values, np.broadcast_to(slopes, h.shape), parts

    def core(self, h: Floats, scalars: Floats) -> Floats:
        cos, sin = np.cos(h[0]), np.sin(h[0])
        return np.asarray(np.array([[cos, sin], [-sin, cos]]) * _exp(h[1]))

    def ends(self, scalars: Floats) -> tuple[Floats, Floats]:
        return np.array([1.0, 0.0]), scalars


class Nest(Block):
    """g_1 + h_1 (g_2 + h_2 (... (g_d + h_d a))), with the inputs in `order`: Horner's scheme."""

    gauges = (Gauge.NONE, Gauge.LARGEST)
    linear_slots = slice(1)

    def __init__(self, order: tuple[int, ...]) -> None:
        self.order = order

    def evaluate(self, h: Floats, scalars: Floats) -> tuple[Floats, Floats, Floats]:
        order = list(self.order)
        cores = np.zeros((len(h), 2, 2, h.shape[2]))
        cores[:, 0, 0], cores[:, 1] = 1, h[order]
        left, right = _kernels.sweep(cores, *self.ends(scalars))
        slopes = np.empty_like(h)
        slopes[order] = left[:-1, 1:] * right[1:]
        return right[0, 1], slopes, left[-1, 1:]

    def core(self, h: Floats, scalars: Floats) -> Floats:
        return np.array([[np.ones_like(h[0]), np.zeros_like(h[0])], h])

    def ends(self, scalars: Floats) -> tuple[Floats, Floats]:
        return np.array([0.0, 1.0]), np.array([1.0, scalars[0]])


class Train(Block):
    """A tensor train with full cores of one rank, with the inputs in `order`. The scalars are its two ends."""

    def __init__(self, order: tuple[int, ...], rank: int) -> None:
        self.order, self.rank, self.linear_scalars = order, rank, rank

    @property
    def gauges(self) -> tuple[Gauge, ...]:
        # A change of basis between the cores can make their means diagonal. The diagonal could be held too, but the
        # functions' sizes would then differ by powers of it, which no common prior suits.
        diagonal = range(self.rank + 1, self.rank**2, self.rank + 1)
        return tuple(Gauge.NONE if slot in diagonal else Gauge.CONSTANT for slot in range(self.rank**2))

    def evaluate(self, h: Floats, scalars: Floats) -> tuple[Floats, Floats, Floats]:
        order, (first, last) = list(self.order), self.ends(scalars)
        left, right = _kernels.sweep(h[order].reshape(len(h), self.rank, self.rank, -1), first, last)
        slopes = np.empty_like(h)
        slopes[order] = (left[:-1, :, None] * right[1:, None]).reshape(h.shape)
        return first @ right[0], slopes, np.concatenate([right[0], left[-1]])

    def core(self, h: Floats, scalars: Floats) -> Floats:
        return h.reshape(self.rank, self.rank, -1)

    def ends(self, scalars: Floats) -> tuple[Floats, Floats]:
        return scalars[: self.rank], scalars[self.rank :]
