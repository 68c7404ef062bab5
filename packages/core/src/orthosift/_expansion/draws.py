"""Draws of an expansion's coefficients, which carry its uncertainty."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field, replace

import numpy as np

from .._arrays import Floats, Ints, Values
from .._errors import ArgumentError
from .error_map import ErrorMap
from .series import Series

_SINGLE_RANGE = 40  # in powers of two: a component beyond it is rescaled, to stay well within single precision


@dataclass(frozen=True, eq=False, repr=False)
class Draws:
    """Series that the samples cannot tell from the expansion, from which its intervals come.

    Draw i is the expansion, plus any `dropped` terms, plus the series with `indices` and the coefficients
    ``deviations[i] @ loadings``.

    Attributes
    ----------
    indices
        Shape (t, d). They may or may not be among the expansion's.
    deviations
        Shape (r, t, q), for r draws of q components, kept in single precision. Complex ones come in conjugate pairs.
    loadings
        Real, of shape (q, m): each component's part in each output.
    unresolved, noise
        Shape (m,), in f's units: the RMS of what no draw's terms hold of f, and the noise's standard deviation.
    dropped
        The indices, (k, d), and the coefficients, (k, m), that `Expansion.truncate` has left out, or None.
    scale, maps
        A unit for each output, and in that the errors at each place: one map an output, or one for all. Without any,
        the error at a point is the draws' spread there.
    """

    indices: Ints
    deviations: Values
    loadings: Floats
    unresolved: Floats
    noise: Floats
    dropped: tuple[Ints, Values] | None = None
    scale: Floats = field(default_factory=lambda: np.empty(0))
    maps: tuple[ErrorMap, ...] = ()

    def __post_init__(self) -> None:
        indices, deviations = np.asarray(self.indices), np.asarray(self.deviations)
        loadings, unresolved, noise = (np.array(a, float) for a in (self.loadings, self.unresolved, self.noise))
        if (
            (indices.ndim, deviations.ndim, loadings.ndim) != (2, 3, 2)
            or indices.dtype.kind not in "iu"
            or deviations.shape[1:] != (len(indices), len(loadings))
            or not unresolved.shape == noise.shape == loadings.shape[1:]
            or len(deviations) < 2
        ):
            raise ArgumentError(
                "Draws need integer indices (t, d), deviations (r, t, q) with r of at least 2, loadings (q, m), and "
                f"unresolved and noise (m,), not {[a.shape for a in (indices, deviations, loadings, noise)]}."
            )
        if not all(np.isfinite(a).all() for a in (deviations, loadings, unresolved, noise)):
            raise ArgumentError("The draws must be finite.")
        exponents = np.frexp(np.abs(deviations).max(axis=(0, 1), initial=0))[1]
        if (extreme := np.abs(exponents) > _SINGLE_RANGE).any():
            scales = np.ldexp(1.0, np.where(extreme, exponents, 0))
            deviations, loadings = deviations / scales, loadings * scales[:, None]
        single = deviations.astype(np.complex64 if np.iscomplexobj(deviations) else np.float32, copy=False)
        self.__dict__.update(indices=indices.astype(np.int64, copy=False), deviations=single, loadings=loadings)
        self.__dict__.update(unresolved=unresolved, noise=noise)

    def __len__(self) -> int:
        return len(self.deviations)

    def __repr__(self) -> str:
        return "<Draws: {} of {:,} terms in {} components>".format(*self.deviations.shape)


def attach(draws: Draws, series: Series) -> Draws | None:
    """Return the draws as those of `series`, or None if they already belong to other terms.

    The draws remember their terms outside their fields. So `dataclasses.replace` on an expansion drops them along with
    its coefficients, and on the draws it gives free ones.
    """
    if (owner := draws.__dict__.get("_terms")) is not None:
        if not all(map(np.array_equal, owner, (series.indices, series.columns))) or not series.real:
            return None
    elif not series.real:
        raise ArgumentError("An expansion with complex values cannot have draws.")
    shapes = [(draws.indices.shape[1], draws.loadings.shape[1])]
    if draws.dropped is not None:
        indices, columns = draws.dropped
        shapes.append((*indices.shape[1:], *columns.shape[1:]) if len(indices) == len(columns) else ())
    if set(shapes) != {(series.basis.dimension, series.outputs)}:
        raise ArgumentError(f"The draws are not for {series.basis.dimension} inputs and {series.outputs} outputs.")
    attached = copy.copy(draws)
    attached.__dict__["_terms"] = series.indices, series.columns
    return attached


def with_dropped(draws: Draws, indices: Ints, columns: Values) -> Draws:
    """Return the same draws for an expansion that has lost these terms."""
    if draws.dropped is not None:
        indices, columns = np.concatenate([draws.dropped[0], indices]), np.concatenate([draws.dropped[1], columns])
    return replace(draws, dropped=(indices, columns) if len(indices) else None)


def of_outputs(draws: Draws, chosen: list[int]) -> Draws:
    """Return the draws of some outputs. Those of a single one become one component."""
    deviations, loadings = draws.deviations, draws.loadings[:, chosen]
    if len(chosen) == 1:
        size = np.abs(loadings).max(initial=0) or 1.0
        deviations, loadings = np.stack([draw @ (loadings / size) for draw in deviations]), np.array([[size]])
    dropped = None if draws.dropped is None else (draws.dropped[0], draws.dropped[1][:, chosen])
    own = Draws(draws.indices, deviations, loadings, draws.unresolved[chosen], draws.noise[chosen], dropped)
    if not draws.maps:
        return own
    maps = draws.maps if len(draws.maps) == 1 else tuple(draws.maps[j] for j in chosen)
    return replace(own, scale=draws.scale[chosen], maps=maps)
