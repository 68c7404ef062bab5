"""Reading numbers from what a program has printed."""

from __future__ import annotations

import re
from itertools import takewhile

from orthosift import ArgumentError

from ._worker import RunFailed

# Fortran writes D or Q for E, and leaves the letter out before an exponent of three digits.
_NUMBER = re.compile(
    r"(?P<digits>[+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[edq](?P<power>[+-]?\d+)|(?P<bare>[+-]\d{3}))?"
    r"|(?P<word>[+-]?(?:nan|inf(?:inity)?))(?:\(\w*\))?|(?P<overflow>\*{3,})",
    re.IGNORECASE | re.ASCII,
)
_WORD = re.compile(r"\*{3,}|(?:(?!\*{3})[^\s,;])+")  # an overflowed field touches its neighbours
_ASTERISKS = re.compile(r"\s*(?:\*{3,}[\s,;]*)+")
_WIDEST_FIELD = 32  # characters: a longer row of asterisks is a rule across the page, not a number that did not fit
# A comma that may be a decimal comma, or separate thousands: 1,5 and 1,234.5 and 1,234,567 and 1.234,5
DOUBTFUL_COMMA = re.compile(
    r"(?<![^\s;])[+-]?(?:\d+,\d+|[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?|[1-9]\d{0,2}(?:\.\d{3})+,\d+)"
    r"(?:[edq][+-]?\d+)?(?![^\s;])",
    re.IGNORECASE,
)


def read_numbers(
    text: str, pattern: re.Pattern[str] | None, outputs: int | None, seen: int | None = None
) -> list[float]:
    """Return the numbers on the lines that hold nothing else or, with a `pattern`, those of its last match.

    There must be so many `outputs`, if given. That number, or the one `seen` in other runs, settles a doubtful comma.
    """
    lines = _lines_of_numbers(text, outputs) if pattern is None else _captured(text, pattern)
    numbers = [number for line in lines for number in numbers_in(line)]
    doubtful = DOUBTFUL_COMMA.findall("\n".join(lines))
    expected = outputs or seen
    if doubtful and expected != len(numbers):
        raise RunFailed(
            f"it wrote {doubtful[0]}, which may be one number or two (print decimal points and no separators of "
            "thousands or, if they are several numbers, say how many outputs there are)"
        )
    if outputs not in (None, len(numbers)):
        raise RunFailed(f"it wrote {len(numbers)} numbers in place of {outputs}")
    return numbers


def _lines_of_numbers(text: str, outputs: int | None) -> list[str]:
    lines = [line for line in text.splitlines() if line.strip()]
    found = [line for line in lines if is_numbers(line) and not _ASTERISKS.fullmatch(line)]
    count = sum(len(_WORD.findall(line)) for line in found)
    if count != outputs:  # with all the numbers there, asterisks can only be decoration
        incomplete = count < (outputs or 1)
        for row, line in enumerate(lines):
            if _may_be_overflow(line) and (incomplete or not _is_decoration(lines, row)):
                raise RunFailed(
                    f"it wrote {line.strip():.80}, an overflowed field (widen the format or, if that line is "
                    "decoration, say how many outputs there are)"
                )
    if not found:
        raise RunFailed("its output has no line of numbers alone (a pattern can pick them out of text)")
    return found


def _may_be_overflow(line: str) -> bool:
    return bool(_ASTERISKS.fullmatch(line)) and all(len(word) <= _WIDEST_FIELD for word in _WORD.findall(line))


def _is_decoration(lines: list[str], row: int) -> bool:
    """Return whether a line of asterisks underlines a text that does not announce a value, or opens a frame."""
    before, after = lines[max(row - 1, 0) : row], lines[row + 1 :]
    if before and not is_numbers(before[0]):
        frames = lines[row] in lines[:row]
        return frames or (not before[0].rstrip().endswith((":", "=")) and any(map(is_numbers, after)))
    framed = list(takewhile(lambda line: not is_numbers(line), after))
    return bool(framed) and (not before or after[len(framed) : len(framed) + 1] == [lines[row]])


def _captured(text: str, pattern: re.Pattern[str]) -> list[str]:
    matches = list(pattern.finditer(text))
    if not matches:
        raise RunFailed(f"its output does not match the pattern {pattern.pattern!r}")
    groups = [group or "" for group in matches[-1].groups() or [matches[-1].group()]]
    if strays := [group for group in groups if not is_numbers(group)]:
        raise RunFailed(f"the pattern found {strays[0]!r:.80} in place of a number")
    return groups


def compiled(pattern: str | None) -> re.Pattern[str] | None:
    """Return a user's regular expression, in which ^ and $ are the ends of a line."""
    try:
        return None if pattern is None else re.compile(pattern, re.MULTILINE)
    except (re.error, TypeError, ValueError) as error:
        raise ArgumentError(f"pattern {pattern!r} is no regular expression: {error}. Correct it.") from None


def words_in(line: str) -> list[str]:
    """Return what stands between blanks, commas and semicolons."""
    return _WORD.findall(line)


def numbers_in(line: str) -> list[float]:
    """Return those of the words that are numbers."""
    return [_value(match) for match in map(_NUMBER.fullmatch, words_in(line)) if match]


def is_numbers(line: str) -> bool:
    """Return whether a line holds numbers and nothing else."""
    words = _WORD.findall(line)
    return bool(words) and all(map(_NUMBER.fullmatch, words))


def _value(match: re.Match[str]) -> float:
    if match["digits"]:
        return float(f"{match['digits']}e{match['power'] or match['bare'] or 0}")
    return float(match["word"] or "nan")  # Fortran fills a field that is too narrow with asterisks
