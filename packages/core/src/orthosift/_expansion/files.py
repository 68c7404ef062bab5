"""Expansions as ``.npz`` files. The manual's page on files describes the format."""

from __future__ import annotations

import json
import os
import zipfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict
from dataclasses import fields as fields_of
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .._basis.factor import Factor, rescale
from .._basis.product import Basis
from .._errors import ArgumentError, ArgumentTypeError, FileError
from .._memory import default_memory
from .._plugins import registry
from .._writing import replacing
from .draws import Draws
from .record import CrossValidation, Finding, StepRecord, Strays

FORMAT_VERSION = 2
_PARTS = {"strays": Strays, "cross_validation": CrossValidation, "draws": Draws}  # stored as one array an attribute
T = TypeVar("T")


def write(fields: Mapping[str, Any], path: str | os.PathLike[str]) -> None:
    """Write an expansion's `fields` to exactly `path`, so that a crash leaves the old file or the new one."""
    target = _path(path)
    try:
        text = json.dumps(_record(fields), default=plain)
    except (TypeError, ValueError) as error:
        raise FileError(f"Cannot save {path}: {error}. Each factor's state() must return plain data.") from None
    with replacing(target, encoding=None) as file:
        np.savez_compressed(file, record=text, **_arrays(fields))


def _record(fields: Mapping[str, Any]) -> dict[str, Any]:
    as_they_are = "output_names", "real", "samples", "error_estimate", "convergence", "output_range", "learners"
    return {
        "inputs": fields["basis"].state(),
        "groups": fields["basis"].groups,
        **{name: fields[name] for name in (*as_they_are, "output_coordinate")},
        **{name: [asdict(entry) for entry in fields[name]] for name in ("steps", "findings")},
    }


def _arrays(fields: Mapping[str, Any]) -> dict[str, Any]:
    arrays = {name: fields[name] for name in ("indices", "coefficients", "failed", "correlation")}
    for name in _PARTS:
        if (part := fields[name]) is not None:
            arrays |= {f"{name}_{each.name}": getattr(part, each.name) for each in fields_of(part)}
    if (dropped := arrays.pop("draws_dropped", None)) is not None:
        arrays["dropped_indices"], arrays["dropped_coefficients"] = dropped
    return {"format_version": FORMAT_VERSION} | {name: array for name, array in arrays.items() if array is not None}


def read(path: str | os.PathLike[str], families: Iterable[type[Factor]], build: Callable[..., T]) -> T:
    """Return what `build` makes of the fields in a file. If it refuses them, the file counts as damaged."""
    own = {family.name: family for family in families}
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
                return build(**_fields(arrays, own, path))
    except FileError:
        raise
    except Exception as error:  # zipfile, zlib, NumPy, JSON and the factors each have their own
        raise FileError(
            f"{path} is damaged, or is no saved expansion ({type(error).__name__}: {error}). "
            "Give the .npz file of a run or a fit, restore it from a copy, or save the expansion again."
        ) from error


def _fields(arrays: Mapping[str, Any], own: Mapping[str, type[Factor]], path: object) -> dict[str, Any]:
    version = int(arrays["format_version"])
    if version > FORMAT_VERSION:
        raise FileError(
            f"{path} has format version {version}, from a newer orthosift; this one reads up to version "
            f"{FORMAT_VERSION}. Upgrade orthosift."
        )
    record = json.loads(arrays["record"].item())
    parts: dict[str, dict[str, Any]] = {
        name: {key.removeprefix(f"{name}_"): arrays[key] for key in arrays if key.startswith(f"{name}_")}
        for name in _PARTS
    }
    if "dropped_indices" in arrays:
        parts["draws"]["dropped"] = arrays["dropped_indices"], arrays["dropped_coefficients"]
    inputs, names = record["inputs"], record["output_names"]
    return {
        "basis": Basis(
            [_factor(state, own, path) for state in inputs],
            [state["name"] for state in inputs],
            groups=dict(record.get("groups", ())),
        ),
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
        "output_range": record.get("output_range"),
        "correlation": arrays.get("correlation"),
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
