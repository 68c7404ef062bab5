"""A row of a spreadsheet's cells, and the routines of exported code as formulas in it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.polynomial import chebyshev

from orthosift import ArgumentError
from orthosift.plugin import Floats

from ._calls import Call

COLUMNS = 16_384  # of a sheet in Excel
_LENGTH = 4000  # half of Excel's 8,192 characters, so that its limit of 16,384 bytes for a parsed formula holds too
_LARGEST = 1e307  # Excel takes no number of 1e308 or more


class Formula(str):
    """A cell's formula, without its equals sign. Any other string in a cell is text."""

    __slots__ = ()


Cell = Formula | str | float


def number(value: float) -> str:
    """Return a number as it can stand after any operator."""
    text = repr(float(np.clip(value, -_LARGEST, _LARGEST)) + 0.0).upper().removesuffix(".0")
    return f"({text})" if value < 0 else text


def letters(column: int) -> str:
    """Return a column's name, from its position.

    >>> letters(0), letters(26), letters(16_383)
    ('A', 'AA', 'XFD')
    """
    before, last = divmod(column, 26)
    return (letters(before - 1) if before else "") + chr(ord("A") + last)


def too_wide() -> ArgumentError:
    return ArgumentError(
        f"The expansion needs more than a sheet's {COLUMNS:,} columns. Shorten it with a tolerance, take fewer "
        "outputs, or export code."
    )


class Row:
    """Intermediate results in the row `line`, from the column `first` on, and the columns of constants that they read.

    No formula nests functions more than a few deep: each step has a cell of its own. The constants lie on the `sheet`,
    from the column `start` on.
    """

    def __init__(self, line: int, first: int, sheet: str, start: int) -> None:
        self._line, self._first, self._sheet, self._start = line, first, sheet, start
        self.formulas: dict[str, str] = {}
        self.constants: dict[tuple[Cell, ...], str] = {}

    def cell(self, formula: str) -> str:
        """Return the address of a cell with this formula."""
        if (column := self._first + len(self.formulas)) >= COLUMNS:
            raise too_wide()
        return self.formulas.setdefault(formula, f"{letters(column)}{self._line}")

    def column(self, values: Iterable[Cell]) -> str:
        """Return the absolute address of a column with these constants."""
        if (column := self._start + len(self.constants)) >= COLUMNS:
            raise too_wide()
        own, name = tuple(values), letters(column)
        return self.constants.setdefault(own, f"{self._sheet}${name}$1:${name}${len(own)}")

    def total(self, summands: Iterable[str]) -> str:
        """Return a formula for a sum. A long one goes through cells for its parts."""
        parts = [""]
        for summand in summands:
            if parts[-1] and len(parts[-1]) + len(summand) >= _LENGTH:
                parts.append("")
            parts[-1] += f"+{summand}"
        if len(parts) == 1:
            return parts[0][1:] or "0"
        return self.total([self.cell(part[1:]) for part in parts])

    def position(self, x: str, labels: Sequence[str], positions: Iterable[float]) -> str:
        """Return the cell with the position of the label in `x`. MATCH would ignore case, and read wildcards."""
        hits = f"EXACT({self.column(labels)},{x})"
        return self.cell(f"IF(SUMPRODUCT(1*{hits})=1,SUMPRODUCT({hits}*{self.column(positions)}),NA())")

    def applied(self, call: Call, x: str) -> list[str]:
        """Return the cells with a call's results for the cell `x`. `_runtime` has the same routines in NumPy."""
        x = x if call.inner is None else self.applied(call.inner, x)[0]
        match call.routine, call.arguments:
            case "recurrence", (steps, degrees):
                cells = ["0", "1"]
                for a, b, c in steps[: degrees[-1]]:
                    cells.append(self.cell(f"({number(a)}*{x}+{number(b)})*{cells[-1]}-{number(c)}*{cells[-2]}"))
                return [cells[degree + 1] for degree in degrees]
            case "cosines" | "sines", (harmonics,):
                return [self.cell(f"{call.routine[:3].upper()}(2*PI()*MOD({number(h)}*{x},1))") for h in harmonics]
            case "spline", (pieces,):
                return [self._spline(x, pieces)]
            case "splines", (pieces, ends):
                return [self._spline(x, own) for own in np.split(pieces, ends[:-1])]
            case "lookup", (table,):
                row = self._interval(x, (table[:-1, 0] + table[1:, 0]) / 2)
                value, *functions = (self._entry(column, row) for column in table.T)
                return [self.cell(f"IF(ABS({x}-{value})<=1E-12*ABS({value}),{each},NA())") for each in functions]
        return [self.cell(self._plain(call.routine, x, *map(number, call.arguments)))]

    def _plain(self, routine: str, x: str, *numbers: str) -> str:
        match routine, numbers:
            case "line", (centre, slope, value):
                return f"({x}-{centre})*{slope}+{value}"
            case "clip", (low, high):
                return f"MAX({low},MIN({high},0+{x}))"  # MIN would skip a text
            case "wrap", (start, period):
                return f"{x}-{period}*INT(({x}-{start})/{period})"
            case "logistic", (low, high):
                return f"{low}+({high}-{low})*(1+TANH({x}/2))/2"
            case "exponential", (centre, bound, reach):
                unit = f"({centre}-{bound})"
                w = self.cell(f"MIN({x}/{unit},{reach})")
                value = f"IF({w}>-1,{centre}+{unit}*2*EXP({w}/2)*SINH({w}/2),{bound}+{unit}*EXP({w}))"
                return f"{value}+{unit}*EXP({w})*({x}/{unit}-{w})"
        raise NotImplementedError(routine)

    def _spline(self, x: str, pieces: Floats) -> str:
        row = self._interval(x, pieces[1:, 0])
        t = self.cell(f"({x}-{self._entry(pieces[:, 1], row)})*{self._entry(pieces[:, 2], row)}")
        powers = np.zeros_like(pieces[:, 3:])
        for own, series in zip(powers, map(chebyshev.cheb2poly, pieces[:, 3:]), strict=True):
            own[: len(series)] = series
        value, *lower = (self._entry(column, row) for column in powers.T[::-1])
        for coefficient in lower:  # Horner's rule
            value = f"({value})*{t}+{coefficient}"
        return self.cell(value)

    def _interval(self, x: str, breaks: Floats) -> str:
        """Return the cell that counts, from 1, in which interval between ascending `breaks` the cell `x` lies."""
        return self.cell(f"MATCH(0+{x},{self.column([-_LARGEST, *breaks.tolist()])},1)")

    def _entry(self, values: Floats, row: str) -> str:
        return f"INDEX({self.column(values.tolist())},{row})"
