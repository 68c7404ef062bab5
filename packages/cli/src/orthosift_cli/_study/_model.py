"""The [model] of a study."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Annotated

from annotated_types import Ge, MinLen

from ._settings import File, Flag, Keys, Positive, Settings, Text

_Command = Annotated[
    tuple[str, ...], MinLen(1), 'a list of texts such as ["./solver", "{length}"], with one entry for each argument'
]
_NEEDS = {
    "template": "command",
    "input_file": "template",
    "output_file": "command",
    "pattern": "command",
    "quantities": "command",
    "files": "command",
    "keep": "command",
    "vectorized": "python",
    "name": "umbridge",
    "config": "umbridge",
}


@dataclass(frozen=True)
class Model:
    """The [model] of a study. It has one of a command, a Python function and the address of a UM-Bridge server."""

    command: _Command | None = None
    python: Text | None = None
    umbridge: Text | None = None
    name: Text | None = None
    config: Keys | None = None
    template: File | None = None
    input_file: Text | None = None
    output_file: Text | None = None
    pattern: Text | None = None
    quantities: Keys | None = None
    files: Annotated[tuple[str, ...], 'a list of texts such as ["mesh.dat"]'] = ()
    keep: Flag = False
    timeout: Positive | None = None
    retries: Annotated[int, Ge(0), "a whole number of at least 0"] = 0
    workers: Annotated[int, Ge(1), "a whole number of at least 1"] = 1
    dask: Text | None = None
    vectorized: Flag = False


MODEL_KEYS = [field.name for field in fields(Model)]


def read_model(model: Settings) -> Model:
    """Return the model that the table describes."""
    given = set(model.values)
    if len(given & {"command", "python", "umbridge"}) != 1:
        raise model.error(
            'give either command = ["./solver", "{length}"], python = "module:function" or umbridge = "http://HOST:PORT".'
        )
    for key, needed in _NEEDS.items():
        if key in given and needed not in given:
            raise model.error(f"{key} only has a meaning beside {needed}. Remove it.")
    if {"workers", "dask"} <= given:
        raise model.error("give workers or dask, not both: a Dask cluster has its own workers.")
    return model.call(Model)
