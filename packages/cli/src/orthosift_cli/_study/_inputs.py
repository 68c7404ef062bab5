"""The [inputs] of a study."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

import orthosift as osf
from orthosift.plugin import printable

from .._members import needed_for
from .._table_screening import warn_of_wild_cells
from .._tables import read_table
from .._terminal import counted, note, quoted, suggestion
from ._settings import READING_KEYS, Settings, are_texts, is_number

_ROUNDED_SUM = 0.01  # by which probabilities such as 0.33 may miss a sum of 1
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


def read_parameter_file(top: Settings) -> osf.Basis:
    """Return the basis of the SALib parameter file that the key `inputs` names."""
    try:
        return osf.basis("mixed", inputs=top.path("inputs"))
    except osf.OrthosiftError as error:
        raise top.error(str(error)) from None


def with_groups(basis: osf.Basis, groups: Settings | None) -> osf.Basis:
    """Return the basis with the named groups of a table [groups] too."""
    if groups is None:
        return basis
    members = {name: groups.texts(name, '["length", "width"]') or () for name in groups.values}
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
    if is_number(value):
        return value
    settings = inputs.within(value if isinstance(value, dict) else {}, f"{inputs.where} {name}")
    if are_texts(value):
        return _labels(inputs.within({"labels": value}, settings.where))
    if isinstance(value, list):
        return _bounds(value, settings)
    if not isinstance(value, dict):
        raise inputs.error(f"{name} = {value!r:.80} describes no input. Write it like {_FORMS}.")
    forms: dict[str, Callable[[Settings], object]] = {
        "distribution": _distribution,
        "labels": _labels,
        "measured": lambda settings: _measured(settings, name),
        "values": _weighted_values,
        "histogram": _histogram,
    }
    for key, form in forms.items():
        if key in value:
            return form(settings)
    if "basis" not in value and (near := [key for key in value if suggestion(key, list(forms))]):
        raise settings.error(f"unknown key {quoted(near[0])}.{suggestion(near[0], list(forms))}")
    settings.allow(["basis", "bounds", *forms])
    family = settings.text("basis")
    if family is not None and "bounds" not in value:
        return family
    bounds = _bounds(value.get("bounds"), settings)
    return bounds if family is None else (family, *bounds)


def _bounds(value: object, settings: Settings) -> tuple[float, ...]:
    if not (isinstance(value, list) and len(value) == 2 and all(map(is_number, value))):
        raise settings.error(f"bounds are two finite numbers such as [0.5, 1.5], not {value!r:.80}.")
    return tuple(map(float, value))


def _labels(settings: Settings) -> dict[str, float]:
    settings.allow(["labels", "probabilities"])
    labels = settings.texts("labels", '["raw", "painted"]') or ()
    for label in labels:
        if label != label.strip() or printable(label) != label:
            raise settings.error(f"the label {quoted(label)} has outer spaces or control characters. Remove them.")
        if labels.count(label) > 1:
            raise settings.error(f"the label {quoted(label)} is listed twice. Remove one.")
    if "probabilities" not in settings.values and len(labels) == 2 and all(map(_is_numeral, labels)):
        note(f"{settings.where} takes the labels {labels[0]} and {labels[1]}. For bounds, remove the quotes.")
    chances = _one_each(settings, "probabilities", len(labels), "labels") or [1 / len(labels)] * len(labels)
    return dict(zip(labels, chances, strict=True))


def _is_numeral(text: str) -> bool:
    return text.lstrip("+-").replace(".", "", 1).isdecimal()


def _measured(settings: Settings, name: str) -> osf.Measured:
    """Return a sample that is listed in the study, or that stands in a table's column."""
    if isinstance(settings.values["measured"], list):
        settings.allow(["measured", "weights"])
        values = settings.numbers("measured") or []
        return osf.Measured(values, _one_each(settings, "weights", len(values), "values"))
    settings.allow(["measured", "column", "weights", *READING_KEYS])
    wanted = [settings.text("column") or name, *filter(None, [settings.text("weights")])]
    table = read_table(settings.path("measured"), wanted, settings.reading())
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


def _weighted_values(settings: Settings) -> object:
    """Return an input that takes only the listed values."""
    settings.allow(["values", "weights", "probabilities"])
    if {"weights", "probabilities"} <= set(settings.values):
        raise settings.error("give weights or probabilities, not both.")
    listed, key = settings.numbers("values") or [], "weights" if "weights" in settings.values else "probabilities"
    weights = _one_each(settings, key, len(listed), "values")
    if key == "probabilities" and weights and abs(sum(weights) - 1) > _ROUNDED_SUM:
        raise settings.error(f"the probabilities add up to {sum(weights):g}. Make it 1, or call them weights.")
    values, positions = np.unique(listed, return_inverse=True)
    totals = np.bincount(positions, weights)
    values, totals = values[totals > 0], totals[totals > 0]
    return float(values[0]) if len(values) == 1 else _stats().rv_discrete(values=(values, totals / totals.sum()))


def _histogram(settings: Settings) -> object:
    settings.allow(["histogram", "edges"])
    edges = settings.numbers("edges") or []
    if len(edges) < 2 or any(low >= high for low, high in pairwise(edges)):
        raise settings.error("a histogram needs rising edges, as in { histogram = [3, 9], edges = [0, 1, 2] }.")
    counts = _one_each(settings, "histogram", len(edges) - 1, "bins between the edges")
    return _stats().rv_histogram((np.array(counts), np.array(edges)), density=False)


def _one_each(settings: Settings, key: str, count: int, things: str) -> list[float] | None:
    """Return the weights under `key`, of which there must be `count`."""
    weights = settings.numbers(key)
    if weights is not None and len(weights) != count:
        raise settings.error(f"{key} has {counted(len(weights), 'number')} for {count} {things}. Give one for each.")
    if weights is not None and (min(weights) < 0 or not any(weights)):
        raise settings.error(f"the numbers of {key} must not be negative, and not all zero.")
    return weights


def _stats() -> Any:
    with needed_for("An input with a distribution"):
        from scipy import stats
    return stats


def _distribution(settings: Settings) -> object:
    stats = _stats()
    known = {
        name: each for name, each in vars(stats).items() if isinstance(each, stats.rv_continuous | stats.rv_discrete)
    }
    name = settings.text("distribution") or ""
    if name not in known:
        shortened = [each for each in known if name.lower().startswith(each)]  # SciPy shortens: norm, lognorm, expon
        hint = f" Did you mean {max(shortened, key=len)!r}?" if shortened else suggestion(name, known)
        raise settings.error(f"scipy.stats has no distribution {quoted(name)}.{hint}")
    family = known[name]
    shapes = (family.shapes or "").replace(",", " ").split()
    settings.allow(["distribution", *shapes, "loc", *["scale"] * isinstance(family, stats.rv_continuous)])
    parameters: dict[str, Any] = {key: value for key, value in settings.values.items() if key != "distribution"}
    if missing := [shape for shape in shapes if shape not in parameters]:
        raise settings.error(f"{name} needs {', '.join(missing)}. See scipy.stats.{name} for the meaning.")
    for key, value in parameters.items():
        if not all(map(is_number, value if isinstance(value, list) else [value])):
            raise settings.error(f"{key} must be a finite number, not {value!r:.80}.")
    try:
        return family(**parameters)
    except (TypeError, ValueError) as error:
        raise settings.error(f"scipy.stats.{name} refuses these parameters: {error}.") from None
