"""Checking the results that a user hands in against the journal, and recording them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from orthosift import ArgumentError
from orthosift.plugin import Floats, Values, columns_of, matching_columns, spelling
from orthosift_study import as_gradients

from ._journal import Journal
from ._points import Labels, from_table

_SAME = 1e-12  # relative: a result that comes back from a spreadsheet, with its 15 digits, is still the same result
_NEAR = 1e-3  # of an input's spread: a point this close to its id's is no mix-up, however it was rounded
_SINGLE = 2e-7  # relative: what passing through single precision does to an input
NOTHING = "Nothing was recorded."


@dataclass(frozen=True)
class Told:
    """What `AskTell.tell` or `import_runs` did.

    Attributes
    ----------
    new, repeated
        Results that were recorded, and those that were known already.
    failed
        Failures among the new ones.
    waiting
        Points that have been asked for and still have no result.
    """

    new: int
    repeated: int
    failed: int
    waiting: int


def as_ids(ids: ArrayLike) -> list[int]:
    """Return the ids as a list of whole numbers."""
    try:
        numbers = np.atleast_1d(np.asarray(ids, np.float64))
        if numbers.ndim == 1 and np.isfinite(numbers).all() and (numbers == numbers.round()).all():
            return [int(number) for number in numbers.tolist()]
    except (TypeError, ValueError, OverflowError):
        pass
    raise ArgumentError(f"ids must be the whole numbers that ask gave, one a result, not {ids!r:.80}. {NOTHING}")


def as_table(x: Any, names: Sequence[str], labels: Labels) -> Floats:
    """Return shape (n, d), with NaN for an input that `x` leaves out."""
    try:
        return from_table(x, names, labels)
    except ArgumentError as error:
        raise ArgumentError(f"{error} {NOTHING}") from None


def named_values(
    y: Any, outputs: Sequence[str] | None, count: int, of: str = "ids"
) -> tuple[Values, Sequence[str] | None]:
    """Return shape (count,) or (count, m), and the names that were given or else those of a dict or a data frame."""
    own: Sequence[str] = list(getattr(y, "columns", ()))
    if isinstance(y, Mapping):
        try:
            y, own = columns_of({name: each if np.iterable(each) else [each] for name, each in y.items()})
        except ValueError as error:
            raise ArgumentError(f"In y, {error}. Give each quantity a row for each of the {of}. {NOTHING}") from None
    is_named = outputs is None and own and all(isinstance(name, str) for name in own)
    return _as_values(y, count, of), own if is_named else outputs


def _as_values(y: ArrayLike, count: int, of: str) -> Values:
    try:
        values = np.array(y, complex if np.iscomplexobj(y) else float, ndmin=1)
    except (TypeError, ValueError):
        raise ArgumentError(f"y must hold numbers only, with NaN for a failed run. {NOTHING}") from None
    if np.ma.isMaskedArray(y):
        values[np.ma.getmaskarray(y)] = np.nan
    if values.ndim > 2 or len(values) != count or 0 in values.shape[1:]:
        raise ArgumentError(f"There are {count} {of}, but y has shape {values.shape}. Give a row for each. {NOTHING}")
    return values


def as_causes(causes: Sequence[str | None] | None, values: Values, default: str) -> list[str | None]:
    """Return the cause of each row that failed, and None for the others."""
    if causes is not None and (isinstance(causes, str) or len(causes) != len(values)):
        raise ArgumentError(f"causes must be a list with an entry for each of the {len(values)} results. {NOTHING}")
    given = [None] * len(values) if causes is None else causes
    finite = [np.isfinite(row).all() for row in values]
    return [None if good else str(cause or default) for good, cause in zip(finite, given, strict=True)]


def check_choice(replace: bool, replicate: bool) -> None:
    """Refuse two answers to what a different result at a recorded point means."""
    if replace and replicate:
        raise ArgumentError(f"A result either replaces the old one or is a replicate. Choose one. {NOTHING}")


def check_ids(ids: Sequence[int], journal: Journal) -> None:
    """Refuse ids that were never given out."""
    if unknown := [number for number in ids if number not in journal.points]:
        more = f" (nor {len(unknown) - 1} more of these)" * (len(unknown) > 1)
        raise ArgumentError(
            f"The journal {journal.path} has no id {unknown[0]}{more}. Use the ids that ask gave for it. {NOTHING}"
        )


def check_points(ids: Sequence[int], x: Any, journal: Journal) -> None:
    """Refuse points that differ from their ids' by more than rounding explains."""
    if not ids:
        return
    names, labels = journal.header.names, journal.header.labels
    asked, told = journal.x(ids), as_table(x, names, labels)
    if told.shape != asked.shape:
        raise ArgumentError(f"x has shape {told.shape}. Give shape {asked.shape}, or leave it out. {NOTHING}")
    slack = _NEAR * np.ptp(journal.x(list(journal.points)), axis=0) + _SINGLE * abs(asked)
    slack[:, [name in labels for name in names]] = 0
    for row, j in np.argwhere(abs(told - asked) > slack):
        known = labels.get(names[j])
        if known or abs(told[row, j] - asked[row, j]) > _rounding(float(told[row, j])) + slack[row, j]:
            has, had = (known[int(value)] if known else f"{value:.10g}" for value in (told[row, j], asked[row, j]))
            raise ArgumentError(
                f"The result for id {ids[row]} has {names[j]}={has}, but that id was asked at {had}. Check that the "
                f"rows were not sorted apart from their ids, and that they belong to this study. {NOTHING}"
            )


def _rounding(number: float) -> float:
    """Return half a unit of the last digit. Zeros that end a whole number may be rounding, down to two digits."""
    if not math.isfinite(number):
        return 0.0
    digits = Decimal(repr(number)).normalize()
    return 0.5 * 10.0 ** min(int(digits.as_tuple().exponent), max(0, digits.adjusted() - 1))


def align(values: Values, outputs: Sequence[str] | None, journal: Journal) -> tuple[Values, list[str] | None]:
    """Return `values` with the journal's outputs in the journal's order, and their names if they have any."""
    known, shape, width = journal.header.outputs, journal.header.shape, math.prod(values.shape[1:])
    names = None if outputs is None else [outputs] if isinstance(outputs, str) else [str(name) for name in outputs]
    if names is not None and not len(names) == len(set(names)) == width:
        raise ArgumentError(f"outputs must give each of the {width} columns of y its own name, not {names}. {NOTHING}")
    if shape is None:
        return values, names
    if not np.isfinite(values).any():  # a failure need not know the number of outputs
        return np.full((len(values), *shape), np.nan), known
    order = matching_columns(names, known) if known and names and width > 1 else list(range(width))
    if width != math.prod(shape) or order is None:
        raise ArgumentError(
            f"The results have {names or width!s:.300} as outputs, but the earlier ones have "
            f"{known or math.prod(shape)!s:.300}. Give the same outputs every time. {NOTHING}"
        )
    return values.reshape(len(values), width)[:, order].reshape(len(values), *shape), known or names


def aligned_gradients(jac: Any, values: Values, outputs: Sequence[str] | None, journal: Journal) -> Values | None:
    """Return shape (n, m, d) for `values` that `align` has returned, whose `outputs` may have had another order."""
    if jac is None or not np.isfinite(values).any():
        return None
    given, known = [outputs] if isinstance(outputs, str) else outputs, journal.header.outputs
    try:
        gradients = as_gradients(jac, len(values), journal.header.names, values[0].size, given)
    except ArgumentError as error:
        raise ArgumentError(f"{error} {NOTHING}") from None
    order = matching_columns(given, known) if given and known else None
    return gradients if order is None else gradients[:, order]


def replicate_ids(ids: Sequence[int], values: Values, journal: Journal) -> list[int]:
    """Return the ids, with that of another run at the point wherever an id has a different value already."""
    held: dict[int, Values] = {}
    placed = []
    for number, value in zip(ids, values, strict=True):
        runs = journal.replicates(number)
        held |= {run: journal.y([run])[0] for run in runs if run in journal.values}
        if np.isfinite(value).all():
            if number in held:
                equal = [run for run in (number, *runs) if run in held and same(value, held[run])]
                number = equal[0] if equal else journal.replicate(number)
            held[number] = value
        placed.append(number)
    return placed


def news(ids: Sequence[int], values: Values, journal: Journal, replace: bool) -> list[int]:
    """Return the rows that the journal does not know yet, and refuse those that contradict it or each other."""
    recorded = journal.y(ids)
    first: dict[int, int] = {}
    new = []
    for row, (number, value) in enumerate(zip(ids, values, strict=True)):
        if first.setdefault(number, row) != row:
            if not same(value, other := values[first[number]]):
                raise ArgumentError(
                    f"id {number} has two results, {other} and {value}. Keep one of them or, if the point was run "
                    f"twice, pass {spelling().option('replicate', True)}. {NOTHING}"
                )
        elif number not in journal.values:
            if number not in journal.causes or np.isfinite(value).all():
                new.append(row)
        elif not same(value, recorded[row]):
            if not replace:
                raise conflict(f"id {number}", recorded[row], value)
            new.append(row)
    return new


def conflict(what: str, recorded: Values, given: Values) -> ArgumentError:
    """Return the error for a result that may be a correction as well as a replicate."""
    return ArgumentError(
        f"{what} already has the result {recorded}, not {given}. Leave the row out, overwrite the old result with "
        f"{spelling().option('replace', True)}, or keep both with {spelling().option('replicate', True)}. {NOTHING}"
    )


def record(
    journal: Journal,
    ids: Sequence[int],
    values: Values,
    causes: Sequence[str | None],
    outputs: list[str] | None,
    new: list[int],
    gradients: Values | None,
) -> Told:
    """Commit the rows `new` in one transaction, and those that bring further partials for a recorded value."""
    if gradients is not None:
        for row, number in enumerate(ids):
            if row not in new and number in journal.values and same(values[row], journal.y([number])[0]):
                old = journal.gradient([number])
                old = np.full(gradients.shape[1:], np.nan) if old is None else old[0]
                gradients[row] = np.where(np.isnan(gradients[row]), old, gradients[row])
                if not np.allclose(gradients[row], old, _SAME, 0, equal_nan=True):
                    new = [*new, row]
    failed = sum(causes[row] is not None for row in new)
    if failed < len(new):
        journal.header.outputs = outputs
    if new:
        slopes = None if gradients is None else gradients[new]
        journal.record([ids[row] for row in new], values[new], [causes[row] for row in new], gradients=slopes)
    return Told(len(new), len(ids) - len(new), failed, len(journal.waiting))


def same(a: Values, b: Values) -> bool:
    """Return whether two results agree up to rounding, or are both failures."""
    if not (np.isfinite(a).all() and np.isfinite(b).all()):
        return bool(np.isfinite(a).all() == np.isfinite(b).all())
    return bool((abs(a - b) <= _SAME * abs(b)).all())
