"""How large a table may be."""

from pathlib import Path

from orthosift import FileError

MAX_BYTES = 128 * 2**20
MAX_ROWS, MAX_COLUMNS = 2**20, 2**14  # those of a spreadsheet
MAX_CELLS = 5_000_000  # a cell takes up to 300 bytes while it is read, so this stays under 2 GiB
MAX_LINE = 2**24  # characters: a thousand for each of the most columns
MAX_UNPACKED = 2**30  # bytes in a workbook's archive: the most cells take about half of this as XML
SPLIT = "Split it, or load it in Python."


def refuse_past(limit: int, count: int, things: str, path: Path) -> None:
    """Refuse a table with too many of these things."""
    if count > limit:
        raise FileError(f"{path} has {count:,} {things}, and the limit is {limit:,}. {SPLIT}")
