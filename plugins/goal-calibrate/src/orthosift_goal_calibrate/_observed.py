"""The measurements as the user gave them, and their match with f's outputs."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from orthosift import ArgumentError
from orthosift.plugin import Floats, quantities_of, spelling, suggestion

from ._sheet import Sheet

_Given: TypeAlias = Floats | dict[str, Floats]


@dataclass(frozen=True)
class Measurements:
    """What was measured of f's m outputs.

    Attributes
    ----------
    values
        Shape (experiments, m), with NaN where nothing was measured.
    noise
        Standard deviations, (m,), a covariance matrix, (m, m), or None if it is to be inferred.
    names
        Of the outputs.
    coordinate
        The name and the values of what a table has beside a curve, such as the time.
    remarks
        How a table was read.
    """

    values: Floats
    noise: Floats | None
    names: tuple[str, ...]
    coordinate: tuple[str, Floats] | None = None
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True)
class Observed:
    """Measurements and their noise, checked as far as that can be done without knowing f's outputs."""

    values: _Given | Sheet
    noise: _Given | None

    @classmethod
    def of(cls, observed: Any, noise: Any) -> Observed:
        checked = None if noise is None else _given("noise", noise)
        for part in () if checked is None else _parts(checked):
            _check_noise(part, is_named=isinstance(checked, dict))
        if isinstance(observed, str | os.PathLike):
            return cls(Sheet.read(observed), checked)
        values = _given("observed", observed)
        if all(np.isnan(part).all() for part in _parts(values)):
            raise ArgumentError("observed holds no measurement. Give a number for at least one output.")
        if isinstance(checked, np.ndarray) and isinstance(values, np.ndarray) and checked.size > 1:
            _spread_noise(checked, np.atleast_1d(values).shape[-1])
        return cls(values, checked)

    def require_enough(self, unknowns: int) -> None:
        """Raise an error if the noise is to be inferred from so few values that the inputs can match them all."""
        if self.noise is None and not isinstance(self.values, Sheet):
            require_surplus(sum(int(np.isfinite(part).sum()) for part in _parts(self.values)), unknowns)

    def of_outputs(self, count: int, names: Sequence[str] | None) -> Measurements:
        """Return the measurements in the order of f's `count` outputs, which may have `names`."""
        given, noise, coordinate = self.values, self.noise, None
        remarks: tuple[str, ...] = ()
        if isinstance(given, Sheet):
            content = given.content(count, quantities(names) if names else None)
            given, coordinate, remarks = content.values, content.coordinate, content.remarks
            noise = content.noise if noise is None else noise
        values = _by_name("observed", given, names) if isinstance(given, dict) else _rows("observed", given, count)
        is_measured = np.isfinite(values).any(axis=0)
        if not is_measured.any():
            raise ArgumentError("observed holds no measurement. Give a number for at least one output.")
        labels = tuple(names or (["y"] if count == 1 else [f"y[{j}]" for j in range(count)]))
        if isinstance(noise, dict):
            noise = _by_name("noise", noise, names, fills=True)
            if len(noise) > 1:
                raise ArgumentError("noise has several values for one output. Give one standard deviation for each.")
            noise = noise[0]
        if noise is not None:
            noise = _spread_noise(noise, count)
            if (lacking := is_measured & ~((noise if noise.ndim == 1 else noise.diagonal()) > 0)).any():
                raise ArgumentError(
                    f"noise has no positive value for {labels[lacking.argmax()]!r}, which was measured."
                )
        return Measurements(values[np.isfinite(values).any(axis=1)], noise, labels, coordinate, remarks)


def quantities(names: Sequence[str]) -> dict[str, list[int]]:
    """Return the positions of the outputs that each name stands for. A curve's name stands for all of its points."""
    found = {each.name: list(each.outputs) for each in quantities_of(names, len(names))}
    return found | {name: [j] for j, name in enumerate(names)}


def require_surplus(measurements: int, unknowns: int) -> None:
    if measurements <= unknowns:
        raise ArgumentError(
            f"The noise cannot be inferred, since {unknowns} inputs may match {measurements} measurements exactly. "
            "Give noise, the standard deviation of a measurement, or measure more."
        )


def _parts(given: _Given) -> list[Floats]:
    return list(given.values()) if isinstance(given, dict) else [given]


def _given(argument: str, given: Any) -> _Given:
    """Return an array, or a dict of them if `given` is a dict, or a data frame or series with text for keys."""
    if hasattr(given, "keys") and all(isinstance(key, str) for key in given.keys()):  # noqa: SIM118
        return {key: _array(f"{argument}[{key!r}]", value) for key, value in given.items()}
    return _array(argument, given)


def _array(argument: str, given: Any) -> Floats:
    try:
        if np.iscomplexobj(given) or isinstance(given, bool | str | Mapping):
            raise TypeError
        array: Floats = np.ma.array(given, float, copy=True).filled(np.nan)
    except (TypeError, ValueError):
        raise ArgumentError(f"{argument} must hold real numbers in rows of one length, not {given!r:.80}.") from None
    if array.ndim > 2 or not array.size:
        raise ArgumentError(f"{argument} has shape {array.shape}. Give a value for each output, or rows of them.")
    if np.isinf(array).any():
        raise ArgumentError(f"{argument} holds an infinite value. For an output that was not measured, give NaN.")
    return array


def _check_noise(noise: Floats, is_named: bool) -> None:
    if noise.ndim < 2 or is_named:
        if (noise <= 0).any() or np.isnan(noise).all():
            raise ArgumentError(f"noise must be above 0, not {noise.flat[np.argmin(noise > 0)]:g}.")
        return
    if noise.shape[0] != noise.shape[1]:
        raise ArgumentError(f"noise has shape {noise.shape}. Give one value for each output, or a covariance matrix.")
    if (noise.diagonal() > 0).all():
        correlation = noise / np.outer(np.sqrt(noise.diagonal()), np.sqrt(noise.diagonal()))
        if np.allclose(correlation, correlation.T) and np.linalg.eigvalsh(correlation)[0] > 1e-13:
            return
    raise ArgumentError(
        "As a matrix, noise is a covariance, and must be symmetric and positive definite. If it is only singular, add "
        "a small variance to its diagonal."
    )


def _spread_noise(noise: Floats, count: int) -> Floats:
    if noise.size == 1 and noise.ndim < 2:
        return np.full(count, noise.item())
    if len(noise) != count:
        raise ArgumentError(
            f"noise has shape {noise.shape}, but there are {count} outputs. Give one number, one for each output, "
            "or a covariance matrix."
        )
    return noise


def _rows(argument: str, values: Floats, count: int) -> Floats:
    """Return the values of `count` outputs in shape (experiments, count)."""
    if values.ndim < 2 and count in (1, values.size):
        return values.reshape(-1, count)
    if values.ndim < 2 or values.shape[1] != count:
        raise ArgumentError(
            f"{argument} has shape {values.shape}, but f gives {count} values for it. Give one for each, with NaN "
            "where none was measured, or a row of them for each experiment."
        )
    return values


def _by_name(argument: str, given: dict[str, Floats], names: Sequence[str] | None, fills: bool = False) -> Floats:
    """Return shape (experiments, m), with NaN where nothing is given. If it `fills`, a number serves a whole curve."""
    if not names:
        raise ArgumentError(
            f"{argument} has names, but f's outputs have none. Give a list, or name them with "
            f"{spelling().option('output_names')}."
        )
    known = quantities(names)
    _require_known(argument, given, names)
    parts = {
        name: part.reshape(1, 1) if fills and part.size == 1 else _rows(f"{argument}[{name!r}]", part, len(known[name]))
        for name, part in given.items()
    }
    values = np.full((max(map(len, parts.values()), default=1), len(names)), np.nan)
    for name, part in parts.items():
        values[: len(part), known[name]] = part
    return values


def _require_known(argument: str, given: Mapping[str, Any], names: Sequence[str]) -> None:
    if unknown := [name for name in given if name not in quantities(names)]:
        shown = [each.name for each in quantities_of(names, len(names))]
        raise ArgumentError(
            f"{argument} names {unknown[0]!r}, but f has no such output.{suggestion(unknown[0], shown)} "
            f"The outputs are {', '.join(shown[:12])}{', ...' if len(shown) > 12 else ''}."
        )
