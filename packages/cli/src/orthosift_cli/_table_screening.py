"""What a table's values say about its columns: row counters, further results, and cells that cannot be meant."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray

import orthosift as osf
from orthosift.plugin import Floats
from orthosift_study import failure_codes_in
from orthosift_tables import Table

from ._table_distributions import inputs_of_rows
from ._terminal import counted, listed, note, quoted

_COUNTED = 8  # rows from which whole numbers that count upwards are no coincidence
_SKIPPED = 0.2  # share of a counter's numbers that may be missing, as those of failed runs are
_SERIAL = 100  # a counter begins at 0 or 1, or goes on from this far; a count of parts, such as blades, does neither
_TRIAL_ROWS = 400  # enough to tell whether a column helps, and fitted within a second or so
_TRIAL_OUTPUTS = 8  # likewise, of a curve's many
_AS_WELL = 1.1  # the ratio of two estimated errors that chance explains
_EXACT = 1e-9  # an error over the standard deviation below which rounding decides
_SCREENED_ROWS = 2000  # enough for a thousand columns, and one QR factorisation of them is quick
_MOST_TERMS = 1000  # of a polynomial that explains one column by others
_FOLLOWS = 0.1  # what may be left of a column's spread: far less than correlated inputs leave
_WILD = 5  # a gap of this many ranges of the other values leaves most of an input's range without rows
_FEW = 0.05  # share of the rows beyond such a gap; more are a second group of runs


def idle_counters(x: Floats, y: Floats, names: Sequence[str], labels: Mapping[str, Sequence[str]]) -> list[int]:
    """Return the columns that count the rows, and without which the others explain `y` as well."""
    idle: list[int] = []
    for j in (j for j in range(len(names)) if _counts(x[:, j])):
        others = [k for k in range(len(names)) if k != j and k not in idle and np.ptp(x[:, k]) > 0]
        if not others:
            break
        if _is_idle(x, y, inputs_of_rows(names, x, labels), j, others):
            idle.append(j)
            note(
                f"Left out as row numbers: {quoted(names[j])}. It counts the rows, and the other columns explain the "
                "output as well without it. To keep it, name every input with --input."
            )
        else:
            note(f"{quoted(names[j])} counts the rows, but helps explain the output. To leave it out, pass --ignore.")
    return idle


def warn_of_results(x: Floats, names: Sequence[str]) -> None:
    """Name the columns that follow from the others, as a model's further results do."""
    # Results usually stand after the inputs. Only if none does are those before them looked at.
    following = following_columns(x) or sorted(len(names) - 1 - j for j in following_columns(x[:, ::-1]))
    if following:
        note(
            f"Warning: {listed(names[j] for j in following)} {'follow' if following[1:] else 'follows'} from the other "
            "columns, as a result does. A result among the inputs makes the mean and the indices wrong: leave it "
            "out with --ignore. If these are all inputs, name them with --input."
        )


def following_columns(x: Floats) -> list[int]:
    """Return the columns that follow from those before them."""
    x = np.unique(x[_some_rows(len(x), _SCREENED_ROWS)], axis=0)
    varying = np.flatnonzero(np.ptp(x, axis=0) > 0)
    return sorted(int(varying[k]) for k in _following(x[:, varying]))


def warn_of_wild_cells(table: Table, columns: Sequence[int], x: Floats, *, sets_range: bool = True) -> None:
    """Name the rows whose value of an input lies far from all others. `sets_range` if the inputs span their values."""
    for column, values in zip(columns, x.T, strict=True):
        wild = _beyond_gap(values) | _beyond_gap(-values) | failure_codes_in(values[:, None])[:, 0]
        if wild.any() and not wild.all():
            row, rest = int(wild.argmax()), values[~wild]
            more = f" So are those in {counted(int(wild.sum()) - 1, 'more row')}." if wild.sum() > 1 else ""
            harm = " The mean and the indices then refer to a range that is mostly without rows." if sets_range else ""
            cause = (
                f"{table.cells[column][row]} is far from the other values, which lie in [{rest.min():.6g}, "
                f"{rest.max():.6g}].{more}{harm} If it is a slip or marks a missing value, correct it or remove "
                "the row."
            )
            note(f"Warning: {table.error(row, column, cause)}")


def _counts(column: Floats) -> bool:
    """Return whether the values are 1, 2, 3, ... in any order or, in this order, with a few missing."""
    if len(column) < _COUNTED or (column != column.round()).any() or len(np.unique(column)) < len(column):
        return False
    missing = np.ptp(column) + 1 - len(column)
    in_order = (np.diff(column) > 0).all() and missing <= _SKIPPED * len(column)
    return bool((missing == 0 or in_order) and (column.min() in (0, 1) or (column.min() >= _SERIAL and in_order)))


def _is_idle(x: Floats, y: Floats, basis: osf.Basis, counter: int, others: list[int]) -> bool:
    rows = _some_rows(len(x), _TRIAL_ROWS)
    outputs = y[rows, :: -(-y.shape[1] // _TRIAL_OUTPUTS)]
    try:
        without, with_it = (_trial(x[rows], outputs, basis, columns) for columns in (others, [*others, counter]))
    except osf.OrthosiftError:  # a column stays an input unless it is shown to be none
        return False
    if not with_it.indices[:, -1].any():
        return True
    if without.error_estimate is None or with_it.error_estimate is None:
        return False
    return bool(np.all(without.error_estimate <= np.maximum(_AS_WELL * with_it.error_estimate, _EXACT)))


def _trial(x: Floats, y: Floats, basis: osf.Basis, columns: list[int]) -> osf.Expansion:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return osf.fit(x[:, columns], y, osf.Basis(basis.factors[j] for j in columns), learners=["series"])


def _some_rows(count: int, most: int) -> slice | list[int]:
    return (
        slice(None) if count <= most else sorted(np.random.default_rng(0).choice(count, most, replace=False).tolist())
    )


def _following(x: Floats) -> set[int]:
    """Return the columns that a low polynomial in those before them explains, as they are or in logarithms."""
    found: set[int] = set()
    positive = (x > 0).all(axis=0)
    for columns in (x, np.where(positive, np.log(np.where(positive, x, 1)), x)) if x.size else ():
        columns = columns / abs(columns).max(axis=0)
        columns = (columns - columns.mean(axis=0)) / np.maximum(columns.std(axis=0), np.finfo(float).tiny)
        for degree in (1, 2, 3, 5):
            found |= set(_explained(columns, degree, found))
    return found


def _explained(x: Floats, degree: int, known: set[int]) -> Iterator[int]:
    """Yield the columns that a polynomial of this degree in the earlier ones, less the `known` results, explains."""
    rows, most = len(x), min(len(x) - _COUNTED, 2 * len(x) // 3, _MOST_TERMS)
    terms, places, earlier = [np.ones(rows)], {}, []
    for j in (j for j in range(x.shape[1]) if j not in known):
        if len(terms) > most:
            break
        places[j] = len(terms)
        earlier.append(j)
        for power in range(degree):
            for others in combinations_with_replacement(earlier, power):
                if len(terms) <= most:
                    terms.append(x[:, [j, *others]].prod(axis=1))
    # The diagonal of R holds what is left of each term once all before it are taken out.
    left = abs(np.diagonal(np.linalg.qr(np.column_stack(terms), mode="r")))
    yield from (j for j, place in places.items() if left[place] < _FOLLOWS * np.sqrt(rows - place))


def _beyond_gap(keys: Floats) -> NDArray[np.bool_]:
    """Return which rows lie above a wide gap near the top of the `keys`."""
    ordered, few = np.sort(keys), max(int(_FEW * len(keys)), 1)
    last_kept = np.inf
    for top in range(max(len(keys) - few, _COUNTED), len(keys)):
        if ordered[top] - ordered[top - 1] > _WILD * (ordered[top - 1] - ordered[few]) > 0:
            last_kept = ordered[top - 1]
            break
    return keys > last_kept
