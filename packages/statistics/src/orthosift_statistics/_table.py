"""The indices of an expansion as a table: plain records, a data frame, CSV and HTML."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from orthosift import FileError, OrthosiftError
from orthosift.plugin import Floats, spreadsheet_text

STATISTICS = ("sobol_first", "sobol_total", "shapley")
_SHOWN = 30  # rows of a display


@dataclass(frozen=True, eq=False, repr=False)
class SensitivityTable:
    """What `Expansion.sensitivity_table` returns: a row for each input, and for each output if there are several.

    Attributes
    ----------
    columns : dict
        A list for each of "output" (if there are several), "input", "sobol_first", "sobol_total" and "shapley".
        Where there are intervals, each statistic also has "..._low" and "..._high".
    """

    columns: dict[str, list[Any]]

    def records(self) -> list[dict[str, Any]]:
        """Return a dict of text and floats for each row."""
        return [dict(zip(self.columns, row, strict=True)) for row in zip(*self.columns.values(), strict=True)]

    def to_pandas(self) -> Any:
        """Return a data frame whose index is the input, or the output and the input."""
        try:
            import pandas
        except ImportError:
            raise OrthosiftError("A data frame needs pandas. Install it, or use records() or to_csv().") from None
        return pandas.DataFrame(self.columns).set_index(self._keys)

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return CSV text, and write it to any `path`. A name that a spreadsheet would run gets an apostrophe."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
        writer.writerows([list(self.columns), *(map(_inert, record.values()) for record in self.records())])
        if path is not None:
            try:
                Path(path).write_text(text.getvalue(), encoding="utf-8", newline="")
            except OSError as error:
                raise FileError(f"Cannot write {path}: {error.strerror}. Choose another place.") from error
        return text.getvalue()

    def __repr__(self) -> str:
        rows = self._cells()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)

    def _repr_html_(self) -> str:
        head, *body = self._cells()
        return f"<table><thead>{_row('th', head)}</thead><tbody>{''.join(_row('td', r) for r in body)}</tbody></table>"

    @property
    def _keys(self) -> list[str]:
        return [key for key in ("output", "input") if key in self.columns]

    def _cells(self) -> list[list[str]]:
        """Return a heading and rows of text. Of a long table, only the rows of the largest total indices."""
        records, names = self.records(), [name for name in STATISTICS if name in self.columns]
        rows = [[*self._keys, *names]]
        for i in np.sort(np.argsort(-np.array(self.columns["sobol_total"]), kind="stable")[:_SHOWN]):
            rows.append([*(records[i][key] for key in self._keys), *(_share(records[i], name) for name in names)])
        if len(records) > _SHOWN:
            rows.append([f"{len(records) - _SHOWN:,} more", *[""] * (len(rows[0]) - 1)])
        return rows


def tabulate(inputs: Sequence[str], outputs: Sequence[str] | None, shares: Mapping[str, Floats]) -> SensitivityTable:
    """Return the table of some `shares` by name, each of shape (d,) or, with `outputs`, (m, d)."""
    keys: dict[str, list[Any]] = {"input": list(inputs)}
    if outputs is not None:
        keys = {"output": [name for name in outputs for _ in inputs], "input": list(inputs) * len(outputs)}
    return SensitivityTable(keys | {name: values.ravel().tolist() for name, values in shares.items()})


def notebook_html(summary: str, table: SensitivityTable | None, remarks: Iterable[str]) -> str:
    """Return an expansion's display in a notebook."""
    after = "".join(f"<p>{escape(remark)}</p>" for remark in remarks)
    shown = "" if table is None else table._repr_html_()
    # Without these classes, MathJax would read a name between dollar signs as TeX.
    return f'<div class="tex2jax_ignore mathjax_ignore"><p>{escape(summary)}</p>{shown}{after}</div>'


def _share(record: Mapping[str, Any], name: str) -> str:
    ends = f" ({record[f'{name}_low']:.3f} to {record[f'{name}_high']:.3f})" if f"{name}_low" in record else ""
    return f"{record[name]:.3f}{ends}"


def _row(tag: str, cells: Iterable[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"


def _inert(cell: Any) -> Any:
    return spreadsheet_text(cell) if isinstance(cell, str) else cell
