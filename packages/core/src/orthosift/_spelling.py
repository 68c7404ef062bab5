"""How messages name options and rows. A front end other than Python, such as the command line, has its own way."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager


class Spelling:
    """The words of a user who writes Python. Another front end subclasses this, and is `in_use` while it runs.

    Examples
    --------
    >>> f"Pass {spelling().option('on_nonfinite', 'drop')}."
    "Pass on_nonfinite='drop'."
    """

    def option(self, name: str, value: object = ...) -> str:
        """Return how the user sets an option to this value or, without one, to any."""
        return f"{name}={'' if value is ... else self.literal(value)}"

    def literal(self, value: object) -> str:
        """Return a value as the user would type it."""
        if isinstance(value, list):
            return f"[{', '.join(map(self.literal, value))}]"
        return f"{value:.10g}" if isinstance(value, float) else repr(value)

    def phrase(self, python: str, otherwise: str) -> str:
        """Return one of two wordings: that for a user of Python, or one that needs no Python."""
        return python

    def rows(self, numbers: Sequence[int], remarks: Sequence[str]) -> str:
        """Return where the user finds some rows of a table, given by position. Each is followed by its remark."""
        listed = ", ".join(f"{number}{remark}" for number, remark in zip(numbers, remarks, strict=True))
        return f"the {'row' if len(numbers) == 1 else 'rows'} {listed}, counted from 0"

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Spell the messages of every thread in this way, for the length of the block."""
        _IN_USE.append(self)
        try:
            yield
        finally:
            _IN_USE.remove(self)


_IN_USE = [Spelling()]


def spelling() -> Spelling:
    """Return the `Spelling` with which a message names an option or a row."""
    return _IN_USE[-1]
