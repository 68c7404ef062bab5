"""What the answers of all goals share: their record, their text and their file."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any

import numpy as np

import orthosift
from orthosift import FileError
from orthosift.plugin import Finding, Floats, replacing

_VERSION = 1
_SHOWN = 20  # entries of a list: more would fill the screen


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The base of a goal's answer. A subclass is a frozen dataclass of arrays and of what JSON can hold.

    Attributes
    ----------
    samples
        The runs that it rests on, old and failed ones included.
    failed
        The points, (n, d), at which f failed.
    findings
        The warnings that the study gave.
    units
        Those that the user gave, by the name of an input or a quantity.
    """

    samples: int = 0
    failed: Floats = field(default_factory=lambda: np.empty((0, 0)))
    findings: tuple[Finding, ...] = ()
    units: dict[str, str] = field(default_factory=dict)

    def summary(self) -> dict[str, Any]:
        """Return the figures that a user wants to see, by name. By default, the subclass's own fields."""
        shared = {each.name for each in fields(Result)}
        return {each.name: getattr(self, each.name) for each in fields(self) if each.name not in shared}

    def sentences(self) -> list[str]:
        """Return the answer in plain words, with which a report opens. By default there are none."""
        return []

    def table(self) -> dict[str, list[Any]]:
        """Return the columns of a report's table by their headings, such as a row for each input. By default none."""
        return {}

    def figures(self) -> dict[str, Any]:
        """Return a report's Matplotlib figures by their captions. By default there are none."""
        return {}

    def __repr__(self) -> str:
        with np.printoptions(precision=4, threshold=20, legacy="1.25"):
            figures = [f"{name} {np.asarray(value)}" for name, value in self.summary().items()]
        return f"<{type(self).__name__}: {', '.join([*figures, self.cost()])}>"

    def cost(self) -> str:
        """Return the number of runs, in words."""
        return f"{self.samples:,} samples" + (f" ({len(self.failed):,} failed)" if len(self.failed) else "")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one ``.npz`` file, without pickle, that `load_result` reads. An old file is replaced atomically."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        arrays: dict[str, Any] = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
        plain = {name: value for name, value in values.items() if name not in arrays}
        plain["findings"] = [asdict(finding) for finding in self.findings]
        record = {"kind": type(self).__name__, "version": _VERSION, "fields": plain}
        with replacing(path, encoding=None) as file:
            np.savez_compressed(file, _result=json.dumps(record, default=lambda value: value.tolist()), **arrays)


def shown(value: object) -> str:
    """Return a figure of a `Result`, or a cell of its table, as a reader wants it.

    >>> shown({"x": np.array([0.123456789, 2]), "success": True})
    'x: 0.123457, 2; success: yes'
    """
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return "; ".join(f"{key}: {shown(each)}" for key, each in value.items())
    if isinstance(value, list | tuple):
        more = [f"and {len(value) - _SHOWN:,} more"] if len(value) > _SHOWN else []
        return ", ".join([*map(shown, value[:_SHOWN]), *more])
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else f"{value:.6g}" if isinstance(value, float | complex) else str(value)


def load_result(path: str | os.PathLike[str], kind: type[Result] | None = None) -> Any:
    """Read what `Result.save` or `orthosift.Expansion.save` wrote. No code in the file is ever run.

    Parameters
    ----------
    path
    kind
        The result's class, if no installed plugin publishes it in `orthosift`.
    """
    try:
        with np.load(path, allow_pickle=False) as file:
            arrays = dict(file) if "_result" in file else None
    except Exception:  # `load` names the cause
        arrays = None
    if arrays is None:
        return orthosift.load(path)
    try:
        record = json.loads(arrays.pop("_result").item())
        if record["version"] > _VERSION:
            raise FileError(f"{path} is from a newer orthosift. Upgrade orthosift.")
        kind = kind or getattr(orthosift, record["kind"], None)
        if not (isinstance(kind, type) and issubclass(kind, Result)):
            raise FileError(f"{path} holds a result of the kind {record['kind']!r}. Install the plugin that made it.")
        plain = {name: _frozen(value) for name, value in record["fields"].items()}
        plain["findings"] = tuple(Finding(**finding) for finding in plain["findings"])
        return kind(**plain, **arrays)
    except FileError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise FileError(f"{path} is damaged ({error}). Restore it from a copy, or save the result again.") from error


def _frozen(value: Any) -> Any:
    """Return JSON's lists as tuples."""
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
