"""SALib's problem dicts and parameter files as inputs."""

from __future__ import annotations

import csv
import math
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from orthosift import ArgumentError, Basis, FileError
from orthosift.plugin import Factor, factor

_NUMBERS = {
    "unif": "low, high",
    "logunif": "low, high",
    "triang": "low, high and the peak's place from 0 to 1",
    "norm": "the mean and the standard deviation",
    "truncnorm": "low, high, the mean and the standard deviation",
    "lognorm": "the mean and the standard deviation of the logarithm",
    "weibull": "the shape, the scale and perhaps a location",
}
_COUNTS = {"triang": 3, "weibull": 3, "truncnorm": 4}  # of the distributions that take more than two numbers
_DELIMITERS = ",;|\t "


def recognise(inputs: Any) -> Basis | None:
    """Return the basis for a problem dict or for the path of a parameter file."""
    if isinstance(inputs, str | os.PathLike):
        return _basis(_read(Path(inputs)))
    if not isinstance(inputs, Mapping) or not {"names", "num_vars"} & set(inputs):
        return None
    # An input that happens to be called "bounds" has no list of lists.
    bounds: Any = inputs.get("bounds")
    is_listed = isinstance(bounds, list | tuple) or np.ndim(bounds) > 0
    return _basis(inputs) if is_listed and all(np.ndim(each) == 1 for each in bounds) else None


def _basis(problem: Mapping[str, Any]) -> Basis:
    count = len(problem["bounds"])
    given = {key: list(problem[key]) for key in ("names", "dists", "groups") if problem.get(key) is not None}
    lengths = {key: len(entries) for key, entries in given.items() if entries}
    for key, length in (lengths | {"num_vars": problem.get("num_vars", count)}).items():
        if length != count:
            raise ArgumentError(f"The SALib problem has {count} bounds, but its {key} is for {length} inputs.")
    names = [str(name) for name in given.get("names") or (f"x{j}" for j in range(count))]
    kinds = given.get("dists") or ["unif"] * count
    # SALib makes one array of the bounds, so people pad each to the length of the longest.
    width = max((_COUNTS.get(kind, 2) for kind in kinds), default=2)
    bounds = [
        each[: _COUNTS.get(kind, 2)] if len(each) <= width else each
        for kind, each in zip(kinds, problem["bounds"], strict=True)
    ]
    factors = list(map(_factor, names, kinds, bounds))
    groups: dict[str, list[str]] = {}
    for name, group in zip(names, given.get("groups") or names, strict=True):
        groups.setdefault(str(group), []).append(name)
    return Basis(factors, names, groups=None if list(groups) == names else groups)


def _factor(name: str, kind: str, bounds: Any) -> Factor:
    if kind not in _NUMBERS:
        raise ArgumentError(f"Input {name!r}: SALib has no distribution {kind!r}. Give one of {', '.join(_NUMBERS)}.")
    try:
        description = _description(
            kind, [float(number) for number in bounds if number is not None and not math.isnan(float(number))]
        )
    except (TypeError, ValueError, OverflowError):
        description = None
    if description is None:
        raise ArgumentError(f"Input {name!r}: SALib's {kind!r} takes {_NUMBERS[kind]}, not {list(bounds)}.")
    return factor(description, name)


def _description(kind: str, numbers: list[float]) -> Any:
    from scipy import stats

    match kind, numbers:
        case "unif", [low, high]:
            return low, high
        case "logunif", [low, high] if 0 < low < high:
            return stats.loguniform(low, high)
        case "triang", [high, peak]:  # the older form, which starts at 0
            return _description(kind, [0, high, peak])
        case "triang", [low, high, peak] if low < high and 0 <= peak <= 1:
            return stats.triang(peak, low, high - low)
        case "norm", [mean, spread] if spread > 0:
            return stats.norm(mean, spread)
        case "truncnorm", [low, high, mean, spread] if low < high and spread > 0:
            return stats.truncnorm((low - mean) / spread, (high - mean) / spread, mean, spread)
        case "lognorm", [mean, spread] if spread > 0:
            return stats.lognorm(spread, scale=math.exp(mean))
        case "weibull", [shape, scale, *location] if shape > 0 and scale > 0 and len(location) < 2:
            return stats.weibull_min(shape, *location, scale=scale)
    return None


def _read(path: Path) -> dict[str, Any]:
    """Return the problem in a file whose lines hold a name, two numbers, and perhaps a group and a distribution."""
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
    except (OSError, ValueError) as error:
        raise FileError(
            f"Cannot read the SALib parameter file {path}: {getattr(error, 'strerror', 'it is not UTF-8 text')}. "
            "Give its path, a list of bounds such as [(0, 1), (5, 9)], a dict by name, or a basis."
        ) from None
    problem: dict[str, list[Any]] = {"names": [], "bounds": [], "groups": [], "dists": []}
    for number, line in enumerate(lines, 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        if (row := next(filter(None, map(_row, _without_comment(line))), None)) is None:
            raise FileError(
                f"Line {number} of {path} is {line!r:.80}. A SALib parameter file has a name and two numbers a line, "
                "then perhaps a group and a distribution."
            )
        for column, entry in zip(problem.values(), row, strict=True):
            column.append(entry)
    return problem


def _without_comment(line: str) -> list[str]:
    """Return the line up to each # that may start a comment, and then whole, since a name may hold a # too."""
    ends = [mark.start() for mark in re.finditer(r"(?<![^\W\d])#", line)]
    return [line[:end].strip().rstrip(_DELIMITERS) for end in (*ends, len(line))]


def _row(line: str) -> tuple[str, list[float], str, str] | None:
    for delimiter in _DELIMITERS:
        text = line.replace("\t", " ") if delimiter == " " else line
        try:
            name, low, high, *rest = map(
                str.strip, next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
            )
            group, kind = rest + [""] * (2 - len(rest))
            return name, [float(low), float(high)], name if group in ("", "NA") else group, kind or "unif"
        except (ValueError, csv.Error):
            continue
    return None
