"""The [inputs] of a study."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

import numpy as np

import orthosift as osf
from orthosift.plugin import printable
from orthosift_tables import Reading

from .._members import needed_for
from .._table_screening import warn_of_wild_cells
from .._tables import read_table
from .._terminal import counted, note, quoted, suggestion
from ._settings import File, Finite, Number, Numbers, Settings, Text, Texts

READING_KEYS = [field.name for field in fields(Reading)]
_ROUNDED_SUM = 0.01  # by which probabilities such as 0.33 may miss a sum of 1
_Bounds = Annotated[tuple[Finite, Finite], "two finite numbers such as [0.5, 1.5]"]
_Parameter = Annotated[Finite | list[Finite], "a finite number"]
_FORMS = (
    '[0, 1], a fixed 9.81, ["raw", "painted"], { basis = "fourier", bounds = [0, 360] } '
    'or { distribution = "norm", loc = 5 }'
)


def read_inputs(inputs: Settings) -> osf.Basis:
    """Return the basis that the table describes."""
    if not inputs.values:
        raise inputs.error("there is no input. Add a line such as length = [1120, 1680].")
    check_names(list(inputs.values), inputs)
    described = {name: _description(name, value, inputs) for name, value in inputs.values.items()}
    try:
        return osf.basis("mixed", inputs=described)
    except osf.OrthosiftError as error:
        raise inputs.error(str(error)) from None


def read_changes(values: dict[str, object], where: str) -> dict[str, object]:
    """Return what `Expansion.given` takes, for inputs that are written as in a study. A text is one label."""
    inputs = Settings(values, where, Path(), [])
    return {
        name: value if isinstance(value, str) else _description(name, value, inputs) for name, value in values.items()
    }


def read_parameter_file(top: Settings) -> osf.Basis:
    """Return the basis of the SALib parameter file that the key `inputs` names."""
    try:
        return osf.basis("mixed", inputs=top.get("inputs", File))
    except osf.OrthosiftError as error:
        raise top.error(str(error)) from None


def with_groups(basis: osf.Basis, groups: Settings | None) -> osf.Basis:
    """Return the basis with the named groups of a table [groups] too."""
    if groups is None:
        return basis
    members = {name: groups.get(name, Texts) for name in groups.values}
    check_names([*basis.names, *members], groups)
    try:
        return osf.Basis(basis.factors, basis.names, groups=dict(basis.groups) | members)
    except osf.OrthosiftError as error:
        raise groups.error(str(error)) from None


def check_names(names: Sequence[str], settings: Settings) -> None:
    """Refuse names that could not be found again in the header of a table."""
    seen = set()
    for name in names:
        if not name or name != name.strip() or printable(name) != name:
            raise settings.error(f"the name {quoted(name)} is empty, or has outer spaces or control characters.")
        if name in seen:
            raise settings.error(f"{quoted(name)} names two inputs or outputs. Give each a name of its own.")
        seen.add(name)


def _description(name: str, value: object, inputs: Settings) -> object:
    if isinstance(value, int | float):
        return inputs.get(name, Number)
    if isinstance(value, list):
        value = {"labels" if value and isinstance(value[0], str) else "bounds": value}
    if not isinstance(value, dict):
        raise inputs.error(f"{name} = {value!r:.80} describes no input. Write it like {_FORMS}.")
    settings = replace(inputs, values=value, where=f"{inputs.where} {name}")
    forms: dict[str, Callable[[Settings], object]] = {
        "distribution": _distribution,
        "labels": _labelled,
        "measured": lambda settings: _measured(settings, name),
        "values": lambda settings: settings.call(_weighted_values),
        "histogram": lambda settings: settings.call(_histogram),
    }
    for key, form in forms.items():
        if key in value:
            return form(settings)
    if "basis" not in value and (near := [key for key in value if suggestion(key, list(forms))]):
        raise settings.error(f"unknown key {quoted(near[0])}.{suggestion(near[0], list(forms))}")
    settings.allow(["basis", "bounds", *forms])
    return settings.call(_bounded)


def _bounded(basis: Text | None = None, bounds: _Bounds | None = None) -> object:
    if not (basis or bounds):
        raise osf.FileError(f"there is no key. Write it like {_FORMS}.")
    return (basis, *bounds) if basis and bounds else basis or bounds


def _labelled(settings: Settings) -> dict[str, float]:
    labels = settings.call(_labels)
    if "probabilities" not in settings.values and len(labels) == 2 and all(map(_is_numeral, labels)):
        note(f"{settings.where} takes the labels {' and '.join(labels)}. For bounds, remove the quotes.")
    return labels


def _labels(labels: Texts, probabilities: Numbers | None = None) -> dict[str, float]:
    for label in labels:
        if label != label.strip() or printable(label) != label:
            raise osf.FileError(f"the label {quoted(label)} has outer spaces or control characters. Remove them.")
        if labels.count(label) > 1:
            raise osf.FileError(f"the label {quoted(label)} is listed twice. Remove one.")
    _check_weights("probabilities", probabilities, len(labels), "labels")
    return dict(zip(labels, probabilities or [1 / len(labels)] * len(labels), strict=True))


def _is_numeral(text: str) -> bool:
    return text.lstrip("+-").replace(".", "", 1).isdecimal()


def _measured(settings: Settings, name: str) -> object:
    """Return a sample that is listed in the study, or that stands in a table's column."""
    if isinstance(settings.values["measured"], list):
        return settings.call(_listed_sample)
    settings.allow(["measured", "column", "weights", *READING_KEYS])
    wanted = [settings.get("column", Text) or name, *filter(None, [settings.get("weights", Text)])]
    reading = settings.without("measured", "column", "weights").call(Reading)
    table = read_table(settings.get("measured", File), wanted, reading)
    columns = table.require(wanted)
    present = np.isfinite(table.numbers(columns[:1], gaps=True)[:, 0])
    if not present.any():
        raise settings.error(f"{table.path} has no numbers under {quoted(wanted[0])}. Name another column.")
    if not present.all():
        note(f"{table.path}: left out {counted(int((~present).sum()), 'row')} without a value of {quoted(wanted[0])}.")
    table = table.rows(np.flatnonzero(present).tolist())
    sample = table.numbers(columns)
    warn_of_wild_cells(table, columns[:1], sample[:, :1], sets_range=False)
    return osf.Measured(*sample.T)


def _listed_sample(measured: Numbers, weights: Numbers | None = None) -> object:
    _check_weights("weights", weights, len(measured), "values")
    return osf.Measured(measured, weights)


def _weighted_values(values: Numbers, weights: Numbers | None = None, probabilities: Numbers | None = None) -> object:
    """Return an input that takes only the listed values."""
    if weights and probabilities:
        raise osf.FileError("give weights or probabilities, not both.")
    _check_weights("weights" if weights else "probabilities", weights or probabilities, len(values), "values")
    if probabilities and abs(sum(probabilities) - 1) > _ROUNDED_SUM:
        raise osf.FileError(f"the probabilities add up to {sum(probabilities):g}. Make it 1, or call them weights.")
    distinct, positions = np.unique(values, return_inverse=True)
    totals = np.bincount(positions, weights or probabilities)
    distinct, totals = distinct[totals > 0], totals[totals > 0]
    return float(distinct[0]) if len(distinct) == 1 else _stats().rv_discrete(values=(distinct, totals / totals.sum()))


def _histogram(histogram: Numbers, edges: Numbers | None = None) -> object:
    if edges is None or len(edges) < 2 or any(low >= high for low, high in pairwise(edges)):
        raise osf.FileError("a histogram needs rising edges, as in { histogram = [3, 9], edges = [0, 1, 2] }.")
    _check_weights("histogram", histogram, len(edges) - 1, "bins between the edges")
    return _stats().rv_histogram((np.array(histogram), np.array(edges)), density=False)


def _check_weights(key: str, weights: list[float] | None, count: int, things: str) -> None:
    if weights is not None and len(weights) != count:
        raise osf.FileError(f"{key} has {counted(len(weights), 'number')} for {count} {things}. Give one for each.")
    if weights is not None and (min(weights) < 0 or not any(weights)):
        raise osf.FileError(f"the numbers of {key} must not be negative, and not all zero.")


def _stats() -> Any:
    with needed_for("An input with a distribution"):
        from scipy import stats
    return stats


def _distribution(settings: Settings) -> object:
    stats = _stats()
    known = {
        name: each for name, each in vars(stats).items() if isinstance(each, stats.rv_continuous | stats.rv_discrete)
    }
    name = settings.get("distribution", Text)
    if name not in known:
        shortened = [each for each in known if name.lower().startswith(each)]  # SciPy shortens: norm, lognorm, expon
        hint = f" Did you mean {max(shortened, key=len)!r}?" if shortened else suggestion(name, known)
        raise settings.error(f"scipy.stats has no distribution {quoted(name)}.{hint}")
    family = known[name]
    shapes = (family.shapes or "").replace(",", " ").split()
    settings.allow(["distribution", *shapes, "loc", *["scale"] * isinstance(family, stats.rv_continuous)])
    parameters = settings.without("distribution").values
    if missing := [shape for shape in shapes if shape not in parameters]:
        raise settings.error(f"{name} needs {', '.join(missing)}. See scipy.stats.{name} for the meaning.")
    for key in parameters:
        settings.get(key, _Parameter)
    try:
        return family(**parameters)
    except (TypeError, ValueError) as error:
        raise settings.error(f"scipy.stats.{name} refuses these parameters: {error}.") from None
