"""From a study file to a study."""

from __future__ import annotations

import os
import re
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal

import orthosift as osf
from orthosift_tables import OptionNeededError, Reading, read_text

from .._terminal import note
from ._inputs import READING_KEYS, check_names, read_inputs, read_parameter_file, with_groups
from ._model import MODEL_KEYS, Model, read_model
from ._options import OPTION_KEYS, Options, read_limits, read_options
from ._settings import Count, File, Positive, Settings, Text, Texts

FORMAT_VERSION = 1  # a new key needs no new version, since every release refuses a key that it does not know
_MAX_BYTES = 2**20  # room for ten thousand inputs
_KEYS = (
    "budget",
    "rtol",
    *OPTION_KEYS,
    "known",
    "outputs",
    "on_nonfinite",
    "journal",
    "format_version",
    "inputs",
    "groups",
    "probability",
    "model",
)
_OnNonfinite = Annotated[Literal["raise", "drop"], '"raise" or "drop"']
_TOP = "at the top of the file, before the first [table]"


@dataclass(frozen=True)
class Source:
    """A table that a study names, and how to read it."""

    path: Path
    reading: Reading


@dataclass(frozen=True)
class Study:
    """A study whose keys have been checked. One for ask and tell needs no `model`.

    With `limits`, which are "above", "below" or both, it asks for a probability rather than an expansion. `sources`
    are the other files that it reads.
    """

    path: Path
    basis: osf.Basis
    budget: int | None
    rtol: float | None
    options: Options
    known: Source | None
    limits: dict[str, float] | None
    outputs: tuple[str, ...] | None
    on_nonfinite: str
    journal: Path
    model: Model | None
    sources: tuple[Path, ...]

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
    top.allow(_KEYS, dict.fromkeys(MODEL_KEYS, "under [model]"))
    if (model := top.table("model")) is not None:
        model.allow(MODEL_KEYS, dict.fromkeys(_KEYS, _TOP))
    basis, outputs = with_groups(_inputs(top), top.table("groups")), top.get("outputs", Texts)
    check_names([*basis.names, *(outputs or ())], top)
    journal = top.get("journal", Text)
    if str(path) == "-" or path.suffix == ".sqlite":
        raise top.error("a study must be a file such as study.toml, since its journal lies beside it.")
    return Study(
        path,
        basis,
        budget=top.get("budget", Count),
        rtol=top.get("rtol", Positive),
        options=read_options(top, basis, outputs),
        known=_known(top),
        limits=read_limits(top),
        outputs=outputs,
        on_nonfinite=top.get("on_nonfinite", _OnNonfinite) or "raise",
        journal=path.with_suffix(".sqlite") if journal is None else path.parent / journal,
        model=read_model(model) if model else None,
        sources=tuple(top.sources),
    )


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
