"""Expansions as ``.npz`` files. The manual's page on files describes the format."""

from __future__ import annotations

import json
import os
import zipfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, astuple
from dataclasses import fields as fields_of
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from .._basis.factor import Factor, rescale
from .._basis.product import Basis
from .._errors import ArgumentError, ArgumentTypeError, FileError
from .._memory import default_memory
from .._plugins import registry
from .._writing import replacing
from .draws import Draws
from .error_map import ErrorMap
from .link import Link
from .pieces import Pieces
from .record import CrossValidation, Finding, StepRecord, Strays

Expansion: TypeAlias = Any  # its module imports this one

FORMAT_VERSION = 3
_PARTS = {"strays": Strays, "cross_validation": CrossValidation, "draws": Draws}  # stored as one array an attribute


def write(e: Expansion, path: str | os.PathLike[str]) -> None:
    """Write an expansion to exactly `path`, so that a crash leaves the old file or the new one."""
    target = _path(path)
    try:
        arrays = _arrays(e)
    except (TypeError, ValueError) as error:
        raise FileError(f"Cannot save {path}: {error}. Each factor's state() must return plain data.") from None
    with replacing(target, encoding=None) as file:
        np.savez_compressed(file, format_version=FORMAT_VERSION, **arrays)


def _record(e: Expansion) -> dict[str, Any]:
    as_they_are = "output_names", "real", "samples", "error_estimate", "convergence", "output_range", "learners"
    return {
        "inputs": e.basis.state(),
        "groups": e.basis.groups,
        **{
            name: getattr(e, name)
            for name in (*as_they_are, "output_coordinate", "units", "coordinates", "success_only", "coarse_gain")
        },
        **{name: [asdict(entry) for entry in getattr(e, name)] for name in ("steps", "findings")},
    }


def _arrays(e: Expansion) -> dict[str, Any]:
    """Return an expansion's arrays. One within it has the same arrays, behind a prefix."""
    arrays = {name: getattr(e, name) for name in ("indices", "coefficients", "failed", "correlation")}
    arrays["record"] = json.dumps(_record(e), default=plain)
    for name in _PARTS:
        if (part := getattr(e, name)) is not None:
            arrays |= {f"{name}_{each.name}": getattr(part, each.name) for each in fields_of(part)}
    if (dropped := arrays.pop("draws_dropped", None)) is not None:
        arrays["dropped_indices"], arrays["dropped_coefficients"] = dropped
    for i, errors in enumerate(arrays.pop("draws_maps", ())):
        arrays |= {f"map{i}.{name}": array for name, array in asdict(errors).items()}
    nested = {"feasible": e.feasible}
    for i, pieces in enumerate(e.pieces):
        arrays |= {f"pieces{i}.outputs": pieces.outputs, f"pieces{i}.link": pieces.link and astuple(pieces.link)}
        nested |= {f"pieces{i}.gate": pieces.gate} | {f"pieces{i}.part{k}": p for k, p in enumerate(pieces.parts)}
    for prefix, inner in nested.items():
        if inner is not None:
            arrays |= {f"{prefix}.{name}": array for name, array in _arrays(inner).items()}
    return {name: array for name, array in arrays.items() if array is not None}


def read(path: str | os.PathLike[str], families: Iterable[type[Factor]], build: type[Expansion]) -> Expansion:
    """Return what `build` makes of the fields in a file. If it refuses them, the file counts as damaged."""
    own = {family.name: family for family in families}

    @cache
    def basis_of(text: str) -> Basis:
        inputs, groups = json.loads(text)
        return Basis([_factor(state, own, path) for state in inputs], [s["name"] for s in inputs], groups=dict(groups))

    def expansion(arrays: Mapping[str, Any]) -> Expansion:
        pieces: list[Pieces] = []
        while some := _within(arrays, f"pieces{len(pieces)}."):
            parts = tuple(filter(None, (nested(some, "part0."), nested(some, "part1."))))
            link = Link(*some["link"].tolist()) if "link" in some else None
            pieces.append(Pieces(some["outputs"], parts, nested(some, "gate."), link))
        return build(**_fields(arrays, basis_of), pieces=tuple(pieces), feasible=nested(arrays, "feasible."))

    def nested(arrays: Mapping[str, Any], prefix: str) -> Expansion | None:
        return expansion(some) if (some := _within(arrays, prefix)) else None

    try:
        file = _path(path).open("rb")
    except OSError as error:
        raise FileError(f"Cannot open {path}: {error.strerror}. Check the path.") from error
    try:
        with file:
            if sum(member.file_size for member in zipfile.ZipFile(file).infolist()) > default_memory():
                raise FileError(f"{path} unpacks to more than the free memory. Load it on a larger machine.")
            file.seek(0)
            with np.load(file, allow_pickle=False) as arrays:
                _check_version(int(arrays["format_version"]), path)
                return expansion(arrays)
    except FileError:
        raise
    except Exception as error:  # zipfile, zlib, NumPy, JSON and the factors each have their own
        raise FileError(
            f"{path} is damaged, or is no saved expansion ({type(error).__name__}: {error}). "
            "Give the .npz file of a run or a fit, restore it from a copy, or save the expansion again."
        ) from error


def _check_version(version: int, path: object) -> None:
    if version > FORMAT_VERSION:
        raise FileError(
            f"{path} has format version {version}, from a newer orthosift; this one reads up to version "
            f"{FORMAT_VERSION}. Upgrade orthosift."
        )


def _within(arrays: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    return {key.removeprefix(prefix): arrays[key] for key in arrays if key.startswith(prefix)}


def _fields(arrays: Mapping[str, Any], basis_of: Callable[[str], Basis]) -> dict[str, Any]:
    record = json.loads(arrays["record"].item())
    parts = {name: _within(arrays, f"{name}_") for name in _PARTS}
    if "dropped_indices" in arrays:
        parts["draws"]["dropped"] = arrays["dropped_indices"], arrays["dropped_coefficients"]
    while some := _within(arrays, f"map{len(parts['draws'].get('maps', ()))}."):
        parts["draws"]["maps"] = *parts["draws"].get("maps", ()), ErrorMap(**some)
    names = record["output_names"]
    return {
        "basis": basis_of(json.dumps([record["inputs"], record.get("groups", ())])),
        "indices": arrays["indices"],
        "coefficients": arrays["coefficients"],
        "real": bool(record["real"]),
        "samples": int(record["samples"]),
        "error_estimate": record["error_estimate"],
        "steps": tuple(StepRecord(**step | {"inputs": tuple(step["inputs"])}) for step in record["steps"]),
        "convergence": tuple((int(samples), float(error)) for samples, error in record["convergence"]),
        "failed": arrays["failed"],
        "output_names": None if names is None else tuple(map(str, names)),
        "output_coordinate": record.get("output_coordinate"),
        "units": record.get("units", {}),
        "coordinates": record.get("coordinates", {}),
        "output_range": record.get("output_range"),
        "correlation": arrays.get("correlation"),
        "success_only": record.get("success_only", False),
        "coarse_gain": float(record["coarse_gain"]) if record.get("coarse_gain") else None,
        "learners": record.get("learners", ()),
        "findings": tuple(Finding(str(each["kind"]), str(each["message"])) for each in record.get("findings", ())),
        **{name: _PARTS[name](**attributes) for name, attributes in parts.items() if attributes},
    }


def _factor(state: Mapping[str, Any], own: Mapping[str, type[Factor]], path: object) -> Factor:
    try:
        family = own.get(state["family"]) or registry.find("family", state["family"])
    except ArgumentError as error:
        raise FileError(f"{path} needs a plugin for its input {state['name']!r}. {error}") from None
    factor = family.from_state(state["state"])
    return factor if state["bounds"] is None else rescale(factor, state["bounds"])


def _path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise ArgumentTypeError(f"path must be a file's name, such as 'model.npz', not {path!r}.")
    return Path(path)


def plain(value: object) -> Any:
    """Turn NumPy's numbers and arrays into what JSON can hold."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"{value!r} is no number, text, list or dict")
