"""Phrases for messages that repeat what a user wrote."""

from collections.abc import Iterable
from difflib import get_close_matches

__all__ = ["counted", "listed", "quoted", "suggestion"]

_LISTED = 12  # names that one message spells out
_QUOTED = 60  # characters of a user's text that one message repeats


def quoted(text: str) -> str:
    """Return a user's text for a message, cut if it is long."""
    return repr(text if len(text) <= _QUOTED else text[:_QUOTED] + "...")


def listed(names: Iterable[str]) -> str:
    """Return the first few names for a message."""
    every = list(names)
    return ", ".join(map(quoted, every[:_LISTED])) + f" and {len(every) - _LISTED:,} more" * (len(every) > _LISTED)


def counted(count: int, noun: str) -> str:
    """Return a phrase such as "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return " Did you mean ...?" with the nearest known name, or nothing."""
    by_lower = {each.lower(): each for each in known}
    nearest = get_close_matches(name.lower(), by_lower, n=1)
    return f" Did you mean {quoted(by_lower[nearest[0]])}?" if nearest else ""
