"""The [model] of a study."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ._settings import Settings

MODEL_KEYS = (
    "command",
    "python",
    "umbridge",
    "name",
    "config",
    "template",
    "input_file",
    "output_file",
    "pattern",
    "files",
    "keep",
    "timeout",
    "retries",
    "workers",
    "dask",
    "vectorized",
)


@dataclass(frozen=True)
class Model:
    """The [model] of a study. It has one of a command, a Python function and the address of a UM-Bridge server."""

    command: tuple[str, ...] | None
    python: str | None
    umbridge: str | None
    name: str | None
    config: dict[str, Any] | None
    template: Path | None
    input_file: str | None
    output_file: str | None
    pattern: str | None
    files: tuple[str, ...]
    keep: bool
    timeout: float | None
    retries: int
    workers: int
    dask: str | None
    vectorized: bool


def read_model(model: Settings, folder: Path) -> Model:
    """Return the model that the table describes."""
    given = set(model.values)
    if len(given & {"command", "python", "umbridge"}) != 1:
        raise model.error(
            'give either command = ["./solver", "{length}"], python = "module:function" or umbridge = "http://HOST:PORT".'
        )
    for key, needed in {
        "template": "command",
        "input_file": "template",
        "output_file": "command",
        "pattern": "command",
        "files": "command",
        "keep": "command",
        "vectorized": "python",
        "name": "umbridge",
        "config": "umbridge",
    }.items():
        if key in given and needed not in given:
            raise model.error(f"{key} only has a meaning beside {needed}. Remove it.")
    if {"workers", "dask"} <= given:
        raise model.error("give workers or dask, not both: a Dask cluster has its own workers.")
    template, config = model.text("template"), model.table("config")
    return Model(
        command=model.texts("command", '["./solver", "{length}"], with one entry for each argument'),
        python=model.text("python"),
        umbridge=model.text("umbridge"),
        name=model.text("name"),
        config=None if config is None else dict(config.values),
        template=None if template is None else folder / template,
        input_file=model.text("input_file"),
        output_file=model.text("output_file"),
        pattern=model.text("pattern"),
        files=model.texts("files", '["mesh.dat"]') or (),
        keep=model.flag("keep"),
        timeout=model.positive("timeout"),
        retries=model.whole("retries", 0) or 0,
        workers=model.whole("workers", 1) or 1,
        dask=model.text("dask"),
        vectorized=model.flag("vectorized"),
    )
