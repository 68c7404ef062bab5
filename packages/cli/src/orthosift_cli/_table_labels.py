"""The labels in a table's column, and slips in their spelling."""

from __future__ import annotations

import re
from collections import Counter
from itertools import combinations

import orthosift as osf
from orthosift_tables import Table, folded

from ._terminal import counted, listed, note, quoted

_MOST_LABELS = 100  # a column with more holds names or remarks
_RARE = 2  # rows: a slip that is made more often than this is taken to be meant
_WORD = 4  # letters from which one other letter is a slip. Shorter words are codes, such as A and B or PE and PP.
_SYMBOL = 2  # characters up to which letter case may be meant, as in m and M
_STRAY = re.compile(r"(?<!\d)[.,](?!\d)|[.,]$|[;:!?`\u00b4\"\s]")  # but not the signs of 1.5, A+ or B'


def labels_of(table: Table, column: int) -> list[str]:
    """Return the labels in a column, in the order in which they first appear. Refuse one that looks like a slip."""
    cells = table.texts(column)
    if "" in cells:
        raise table.error(cells.index(""), column, "the cell is empty. Enter a label or remove the row.")
    counts = Counter(cells)
    if not has_few_values(table, column):
        raise osf.FileError(
            f"{table.path}: the column {quoted(table.names[column])} has {len(counts):,} different values in "
            f"{len(cells):,} rows. That is too many for labels, each of which needs several rows. Merge some, or leave "
            "the column out."
        )
    for (usual, many), (odd, few) in combinations(counts.most_common(), 2):
        is_rare = few <= _RARE and many > 2 * few
        if _is_respelled(usual, odd, is_rare) or (is_rare and _is_mistyped(usual, odd)):
            raise table.error(
                cells.index(odd),
                column,
                f"{quoted(odd)} ({counted(few, 'row')}) looks like a misspelling of {quoted(usual)} "
                f"({counted(many, 'row')}). Correct it or, if it is a label of its own, list the labels in a study and "
                "pass --study.",
            )
    if single := [label for label, count in counts.items() if count == 1]:
        note(f"Warning: in {quoted(table.names[column])}, only one row has {listed(single)}. See whether it is meant.")
    return list(counts)


def has_few_values(table: Table, column: int) -> bool:
    """Return whether a column's values are few enough to be labels."""
    return len(set(table.cells[column])) <= min(_MOST_LABELS, len(table) / 2)


def _is_respelled(usual: str, odd: str, is_rare: bool) -> bool:
    """Return whether two labels differ only in letter case, spaces and punctuation, or a whole number's zeros."""
    one, other = (_STRAY.sub("", re.sub(r"^(-?\d+)[.,]0+$", r"\1", folded(label))) for label in (usual, odd))
    are_symbols = max(len(usual), len(odd)) <= _SYMBOL and usual.lower() == odd.lower()
    return one == other and (is_rare or not are_symbols)


def _is_mistyped(usual: str, odd: str) -> bool:
    """Return whether one word has a character more, fewer, changed or moved. Another number is another label."""
    words, others = folded(usual).split(), folded(odd).split()
    differing = [pair for pair in zip(words, others, strict=False) if pair[0] != pair[1]]
    if len(words) != len(others) or len(differing) != 1:
        return False
    word, other = differing[0]
    if len(word) < _WORD or not word.isalpha():
        return False
    return not _shortenings(word).isdisjoint(_shortenings(other))


def _shortenings(word: str) -> set[str]:
    return {word[:i] + word[i + 1 :] for i in range(len(word) + 1)}
