"""An expansion as one row of a spreadsheet: inputs, outputs, and the cells that lead from one to the other."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product, zip_longest

import numpy as np

from orthosift import Expansion, __version__
from orthosift.plugin import printable, range_limits

from ._calls import Call
from ._caveats import accuracy, curves, output_units, possible_labels, valid_range, validity
from ._cells import COLUMNS, Cell, Formula, Row, letters, number, too_wide
from ._excerpt import Excerpt, Outputs, excerpt
from ._plan import Plan, plan
from ._steps import flattened, width

_CONSTANTS = "constants"  # the workbook's second sheet
_LITERAL = 120  # characters of a text within a formula: Excel takes 255, and counts some twice
_SHOWN = 2000  # characters of a remark: a list of many labels would pass the limit of a cell
_WIDTH = 22  # of an input's or an output's column, in characters
_ROUNDING = 1e-12  # of an input's size: a value that is so near its range counts as inside


@dataclass(frozen=True)
class _Sheet:
    """The `rows` of cells, whose last one calculates, the `constants` by column, and each input's labels among them."""

    rows: list[list[Cell]]
    constants: list[tuple[Cell, ...]]
    choices: dict[int, str]


def workbook(
    expansion: Expansion, *, outputs: Outputs = None, terms: int | None = None, tolerance: float | None = None
) -> bytes:
    """Return an ``.xlsx`` file in which one row calculates the outputs from the inputs. Copy it down for more cases.

    It has no macros, and uses only functions that Excel 2007 and LibreOffice have. `formula` describes the options.

    Raises
    ------
    ArgumentError
        If the values are complex, a family declares no form that can be exported, or a sheet has too few columns.
    """
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font, PatternFill
    from openpyxl.worksheet.datavalidation import DataValidation

    chosen = excerpt(expansion, outputs, terms, tolerance)
    sheet, book = _sheet(chosen, f"{_CONSTANTS}!", 0), Workbook()
    front, line, d = book.worksheets[0], len(sheet.rows), expansion.basis.dimension
    front.title = "model"
    for target, rows in (front, sheet.rows), (book.create_sheet(_CONSTANTS), zip_longest(*sheet.constants)):
        for i, row in enumerate(rows, 1):
            for j, value in enumerate(row, 1):
                cell = target.cell(i, j, f"={value}" if isinstance(value, Formula) else value)
                if isinstance(value, str) and not isinstance(value, Formula):
                    cell.data_type, cell.quotePrefix = "s", True  # also when a user edits the cell
    for j in range(d + width(chosen.expansion) + 1):
        front.column_dimensions[letters(j)].width = _WIDTH
        front.cell(line - 2, j + 1).font = Font(bold=True)
        front.cell(line - 1, j + 1).alignment = Alignment(wrap_text=True, vertical="top")
    for j in range(d):
        front.cell(line, j + 1).fill = PatternFill("solid", fgColor="FFF2CC")
    for j, labels in sheet.choices.items():
        front.cell(line, j + 1).number_format = "@"
        front.add_data_validation(DataValidation(type="list", formula1=labels, sqref=f"{letters(j)}{line}"))
    book.save(file := io.BytesIO())
    return file.getvalue()


def spreadsheet(
    expansion: Expansion, *, outputs: Outputs = None, terms: int | None = None, tolerance: float | None = None
) -> str:
    """Return the cells of `workbook` as lines with tabs, to be pasted at A1 of a spreadsheet that is set to English.

    The constants stand to the right of the formulas.

    Examples
    --------
    >>> import orthosift as osf
    >>> e = osf.Expansion(osf.basis("chebyshev", 1), [[0], [1]], [5.0, 3.0])
    >>> spreadsheet(e).splitlines()[-1].split("\\t")[1]
    '=5+3*E6'
    """
    chosen = excerpt(expansion, outputs, terms, tolerance)
    start = len(_sheet(chosen, "", 0).rows[-1]) + 1
    sheet, lines = _sheet(chosen, "", start), []
    for row, constants in zip_longest(sheet.rows, zip_longest(*sheet.constants), fillvalue=()):
        cells = [*row, *[None] * (start - len(row)), *constants]
        lines.append("\t".join(map(_pasted, cells)).rstrip("\t"))
    return "\n".join(lines) + "\n"


def _pasted(cell: Cell | None) -> str:
    """Return a cell as it is typed. A text stands in quotes, or it could be taken for a number, a date or a formula."""
    if isinstance(cell, Formula):
        return f"={cell}"
    if isinstance(cell, str):
        parts = [cell[start : start + _LITERAL].replace('"', '""') for start in range(0, len(cell), _LITERAL)]
        return "=" + "&".join(f'"{part}"' for part in parts) if parts else ""
    return "" if cell is None else repr(cell)


def _sheet(chosen: Excerpt, constants_sheet: str, constants_start: int) -> _Sheet:
    e = chosen.expansion
    d, m = e.basis.dimension, width(e)
    remarks = [
        f"An expansion, written by orthosift {__version__}.",
        "Type the inputs into the last row. For more cases, copy that row down, up to its last formula.",
        *curves(e),
        *accuracy(chosen),
        "",
    ]
    line = len(remarks) + 3
    if d + m >= COLUMNS:
        raise too_wide()
    row = Row(line, d + m + 1, constants_sheet, constants_start)
    examples: list[Cell] = []
    inputs, doubts, choices = [f"{letters(j)}{line}" for j in range(d)], [], {}
    for j, factor in enumerate(e.basis.factors):
        x = inputs[j]
        if factor.labels is None:
            low, high = valid_range(factor)
            slack, median = _ROUNDING * max(abs(low), abs(high)), float(factor.from_uniform(np.array([0.5]))[0])
            examples.append(float(f"{median:.15g}"))
            beyond = "0" if factor.periodic else f"({x}<{number(low - slack)})+({x}>{number(high + slack)})"
            doubts.append(f"IF(ISNUMBER({x}),{beyond},1)")
        else:
            positions = possible_labels(factor).tolist()
            labels = [printable(factor.labels[position]) for position in positions]
            examples.append(labels[0])
            inputs[j], choices[j] = row.position(x, labels, positions), row.column(labels)
            doubts.append(f"ISERROR({inputs[j]})*1")
    results = [*_results(e, inputs, row), f'IF({row.total(doubts)}>0,"outside the valid ranges","ok")']
    names = [*e.names, *(e.output_names or (["y"] if m == 1 else [f"y{j}" for j in range(m)])), "check", "working"]
    notes = [*(validity(e, j) for j in range(d)), *(unit or "" for unit in output_units(e))]
    texts = [*([remark] for remark in remarks), names[: d + m + 1 + len(row.formulas)], notes]
    rows: list[list[Cell]] = [[printable(text)[:_SHOWN] for text in each] for each in texts]
    rows.append([*examples, *map(Formula, [*results, *row.formulas])])
    return _Sheet(rows, list(row.constants), choices)


def _results(e: Expansion, inputs: list[str], row: Row) -> list[str]:
    """Return the formula of each output."""
    series, steps = flattened(e)
    planned = plan(series)
    table: dict[int, list[tuple[str, complex]]] = {}  # each function's cells, with their multiples 1 and i
    for each in planned.inputs:
        for call, multiple in (each.form.real, 1), (each.form.imaginary, 1j):
            for k, cell in enumerate([] if call is None else row.applied(call, inputs[each.position])):
                table.setdefault(each.first + k, []).append((cell, multiple))
    columns = [row.total(_summands(planned, table, j)) for j in range(planned.coefficients.shape[1])]
    for step in steps:
        value = row.cell(columns[step.below])
        if step.gate is not None and step.above is not None:
            value = row.cell(f"IF({row.cell(columns[step.gate])}>0,{row.cell(columns[step.above])},{value})")
        columns[step.target] = value if step.call is None else row.applied(step.call, value)[0]
    if e.output_range is None:
        return columns[: width(e)]
    clip = Call("clip", None, *range_limits(e.output_range))
    return [row.applied(clip, row.cell(column))[0] for column in columns[: width(e)]]


def _summands(planned: Plan, table: dict[int, list[tuple[str, complex]]], j: int) -> Iterator[str]:
    """Yield the real products that add up to the column `j`."""
    for path, coefficient in zip(planned.paths.tolist(), planned.coefficients[:, j].tolist(), strict=True):
        factors = [table[function] for function in path if function]
        if math.prod(map(len, factors)) > COLUMNS:
            raise too_wide()
        for choice in product(*factors):
            if value := (coefficient * math.prod(multiple for _, multiple in choice)).real:
                yield "*".join([number(value), *(cell for cell, _ in choice)])
