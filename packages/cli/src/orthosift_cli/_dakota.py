"""Dakota's tables: the record of a run, its variables, then its responses, with no mark between the last two."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

import orthosift as osf
from orthosift.plugin import Floats
from orthosift_tables import Table

from ._members import needed_for
from ._table_screening import following_columns
from ._terminal import listed, note, quoted, shell_words

_ID = re.compile(r"% ?(eval_id|mcmc_id|interface)", re.I)
_RESPONSE = re.compile(r"obj_fn|(response_fn|obj_fn|nln_ineq_con|nln_eq_con|least_sq_term)_\d+")
_FIRST_RESPONSE = re.compile(r"obj_fn|(response_fn|obj_fn|least_sq_term)_1")
_VARIABLE = re.compile(r"[a-z]{1,5}[dus]s?[irs]?v_\d+|[xX]_?\d+")  # Dakota's own, such as cdv_1 and nuv_2, and x1
_CHANCE = 1e-3  # that independent variables look as dependent as this
_SPARE = 4  # rows beyond a regression's terms, without which it shows nothing
_ROWS = 2000  # enough to show a weak dependence, and quickly


def dakota_columns(table: Table, free: Sequence[int], outputs: Sequence[int]) -> tuple[list[int], list[int]]:
    """Return the columns that identify a run, and those that are responses by their names or by their places."""
    responses = [j for j, name in enumerate(table.names) if _RESPONSE.fullmatch(name)]
    if not _ID.fullmatch(table.names[0]):
        return [], [j for j in free if j in responses]
    records = [j for j in free if j == 0 or (j == 1 and table.names[j].lower() == "interface")]
    first_response = min(*responses, *outputs, len(table.names))
    has_variables = any(j < first_response and j not in records for j in free)
    return records, [j for j in free if j in responses or (has_variables and j > first_response)]


def settle_border(table: Table, numeric: Sequence[int], inputs: Sequence[int]) -> None:
    """Say which columns of a Dakota table are the `inputs`, and stop if some of the `numeric` ones may be responses."""
    if not _ID.fullmatch(table.names[0]):
        return
    marked = any(map(_FIRST_RESPONSE.fullmatch, table.names)) or _VARIABLE.fullmatch(table.names[inputs[-1]])
    if not marked and len(numeric) > 1 and (first := _first_doubtful(table.numbers(numeric))) is not None:
        doubtful = [table.names[j] for j in inputs if j >= numeric[first]]
        ignoring = shell_words(*(word for name in doubtful for word in ("--ignore", name)))
        raise osf.FileError(
            f"{table.path}: Dakota does not mark where its variables end and its responses begin, and "
            f"{quoted(doubtful[0])} may be a response that depends on the columns before it. If so, pass {ignoring}. "
            "If not, name every variable with --input."
        )
    note(f"Taken for Dakota's variables: {listed(table.names[j] for j in inputs)}. To choose others, pass --input.")


def _first_doubtful(x: Floats) -> int | None:
    """Return the first column that depends on those before it or, with too few rows to tell, the last."""
    with needed_for("A fit"):
        from scipy import stats

    x = np.unique(x[:: -(-len(x) // _ROWS)], axis=0)
    doubtful = set(following_columns(x))
    ranks = stats.rankdata(x, axis=0) / len(x) - 0.5
    for j in range(1, x.shape[1]):
        if len(np.unique(x[:, j])) <= len(x) / 2:  # the levels of a grid or of a parameter study
            continue
        trends = [np.column_stack([ranks[:, :j] ** power for power in range(1, most + 1)]) for most in (1, 2)]
        pairs = np.triu_indices(j) if j * j < len(x) else np.diag_indices(j)
        trends.append(np.column_stack([ranks[:, :j], ranks[:, pairs[0]] * ranks[:, pairs[1]]]))
        chances = []
        for terms in (np.column_stack([np.ones(len(x)), each]) for each in trends):
            if len(x) >= terms.shape[1] + _SPARE:  # the F test, on the share of the variance that is left
                left = np.var(ranks[:, j] - terms @ np.linalg.lstsq(terms, ranks[:, j], rcond=None)[0])
                chances.append(
                    stats.beta.cdf(left / np.var(ranks[:, j]), (len(x) - terms.shape[1]) / 2, (terms.shape[1] - 1) / 2)
                )
        is_last = j == x.shape[1] - 1
        # Only the last column must be a response if any is, so the others share one chance of a false alarm.
        if min(chances, default=0 if is_last else 1) < (_CHANCE if is_last else _CHANCE / x.shape[1]):
            doubtful.add(j)
    return min(doubtful, default=None)
