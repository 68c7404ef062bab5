"""From a study file to a study."""

from __future__ import annotations

import os
import re
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import orthosift as osf
from orthosift.plugin import Units, place_names
from orthosift_tables import OptionNeededError, Reading, read_text

from .._terminal import note
from ._goal import default_keys, read_goal
from ._inputs import READING_KEYS, check_names, read_inputs, read_parameter_file, with_groups
from ._model import MODEL_KEYS, Model, read_model
from ._options import OPTION_KEYS, read_options
from ._settings import Count, File, Settings, Text, Texts

FORMAT_VERSION = 1  # a new key needs no new version, since every release refuses a key that it does not know
_MAX_BYTES = 2**20  # room for ten thousand inputs
STUDY_KEYS = ("budget", *OPTION_KEYS, "known", "outputs", "journal", "format_version", "inputs", "groups", "model")
_TOP = "at the top of the file, before the first [table]"


@dataclass(frozen=True)
class Source:
    """A table that a study names, and how to read it."""

    path: Path
    reading: Reading


@dataclass(frozen=True)
class Study:
    """A study whose keys have been checked. One for ask and tell needs no `model`.

    `options` are the arguments that it sets for the function of its `goal`. `sources` are the other files that it
    reads.
    """

    path: Path
    basis: osf.Basis
    budget: int | None
    goal: str
    options: dict[str, Any]
    known: Source | None
    outputs: tuple[str, ...] | None
    journal: Path
    model: Model | None
    sources: tuple[Path, ...]

    @property
    def drops(self) -> bool:
        """Whether it goes on without failed runs."""
        return self.options.get("on_nonfinite") == "drop"

    @property
    def files(self) -> list[Path | None]:
        """The files that belong to the study, and that no result may overwrite."""
        journal = [Path(f"{self.journal}{suffix}") for suffix in ("", "-wal", "-shm", "-journal")]
        if self.model is None:
            return [self.path, *self.sources, *journal]
        named = [self.path.parent / word for word in (*(self.model.command or ()), *self.model.files)]
        return [self.path, *self.sources, *journal, *filter(os.path.isfile, named)]


def read_study(path: Path) -> Study:
    """Read and check a study. Paths in it are relative to its folder."""
    top = _with_rng(Settings(_parse(path), str(path), path.parent, []))
    if (version := top.get("format_version", Count) or 1) > FORMAT_VERSION:
        raise top.error(f"format version {version} is from a newer orthosift. Upgrade orthosift.")
    outputs = top.get("outputs", Texts)
    goal, arguments = read_goal(top, STUDY_KEYS, dict.fromkeys(MODEL_KEYS, "under [model]"), outputs)
    if (model := top.table("model")) is not None:
        model.allow(MODEL_KEYS, dict.fromkeys([*STUDY_KEYS, *default_keys()], _TOP))
    basis = with_groups(_inputs(top), top.table("groups"))
    solver, options = read_model(model) if model else None, read_options(top, basis)
    outputs = outputs or (tuple(solver.quantities) if solver and solver.quantities else None)
    check_names([*basis.names, *(outputs or ())], top)
    journal = top.get("journal", Text)
    if str(path) == "-" or path.suffix == ".sqlite":
        raise top.error("a study must be a file such as study.toml, since its journal lies beside it.")
    return Study(
        path,
        basis,
        budget=top.get("budget", Count),
        goal=goal,
        options=options | arguments,
        known=_known(top),
        outputs=outputs and _columns(outputs, Units.of(options.get("units"))),
        journal=path.with_suffix(".sqlite") if journal is None else path.parent / journal,
        model=solver,
        sources=tuple(top.sources),
    )


def place_of_key(key: str) -> str:
    """Return where in a study a key stands."""
    return "at the top of the study" if key in STUDY_KEYS else "under [model]" if key in MODEL_KEYS else "in the study"


def _columns(outputs: tuple[str, ...], units: Units) -> tuple[str, ...]:
    """Return the outputs' names, with one for each place of a curve whose coordinate the study gives."""
    names: list[str] = []
    for name in outputs:
        names += place_names(name, *units.coordinates[name]) if name in units.coordinates else [name]
    return tuple(names)


def _with_rng(top: Settings) -> Settings:
    """Studies of format 1 may have `seed` for `rng`."""
    if {"rng", "seed"} <= set(top.values):
        raise top.error("rng and seed mean the same. Remove seed.")
    return replace(top, values={"rng" if key == "seed" else key: value for key, value in top.values.items()})


def _known(top: Settings) -> Source | None:
    """Return the table of earlier runs, given as a path or as { table = "runs.xlsx", sheet = "May" }."""
    if not isinstance(top.values.get("known"), dict) or (known := top.table("known")) is None:
        return Source(top.get("known", File), Reading()) if "known" in top.values else None
    known.allow(["table", *READING_KEYS])
    if "table" not in known.values:
        raise known.error('table is missing. Add it, as in table = "runs.csv".')
    return Source(known.get("table", File), known.without("table").call(Reading))


def _inputs(top: Settings) -> osf.Basis:
    if isinstance(top.values.get("inputs"), str):
        return read_parameter_file(top)
    if (inputs := top.table("inputs")) is None:
        raise top.error("there is no [inputs] table. Add one, with a line such as length = [1120, 1680].")
    # A line that was appended to the file must not pass for an input.
    for key in ("budget", "rtol", "seed", "learners"):
        value = inputs.values.get(key)
        is_list = isinstance(value, list) and all(isinstance(each, str) for each in value)
        looks_like_option = is_list if key == "learners" else isinstance(value, int | float)
        if looks_like_option and ("rng" if key == "seed" else key) not in top.values:
            raise inputs.error(f"the key {key!r} belongs {_TOP}. Move it there or, if it is an input, rename it.")
    for key in ("rng", "output_range"):  # earlier releases allow inputs of these names
        if key in inputs.values and key not in top.values:
            note(f"Warning: {inputs.where}: {key!r} is taken for an input. If it is the option, it belongs {_TOP}.")
    return read_inputs(inputs)


def _parse(path: Path) -> dict[str, object]:
    try:
        text = read_text(path, _MAX_BYTES)
    except osf.FileError as error:
        cause = error.cause if isinstance(error, OptionNeededError) else error
        raise osf.FileError(f"{cause} A study is a TOML file, in UTF-8.") from None
    if re.search(r"(?<!\\)\\(u|U0000)0000", text):
        raise osf.FileError(f"{path} has a zero character, which no name, path or argument can hold. Remove it.")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        if path.suffix.lower() in (".csv", ".tsv"):
            raise osf.FileError(
                f"{path} is a table, where a study belongs. Name the study, a .toml file, first."
            ) from None
        raise osf.FileError(
            f"{path} is not valid TOML: {error}. Texts, and names with spaces or accents, go in straight quotes, "
            "numbers have a decimal point, and a path with backslashes goes in single quotes."
        ) from None
