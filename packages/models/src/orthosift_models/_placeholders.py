"""Putting a point into arguments and templates."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from orthosift import ArgumentError, Basis
from orthosift.plugin import warn

from ._points import Labels, label
from ._worker import SetupError

_BRACED = re.compile(r"\{([^{}\n]{1,80})\}")
_MISSPELT = 0.75  # similarity from which a word in braces is taken for an attempt at an unused input's name
# What binds more tightly than a minus sign: a power, as in -3^2, -3 ** 2 and -3.^2, or a method, as in -3.abs().
_TIGHTER = re.compile(r"[ \t]*\.?(?:\^|\*\*)[ \t]*[\w({.$+-]|[²³]|\.[A-Za-z]\w*\(")
_REST_OF_FILE_NAME = re.compile(r"[\w{}-]*\.[A-Za-z]\w*(?![\w(])|_")
_COMMENT = re.compile(r"[ \t]*(?:#|//|%|!|\*\*) ")


def fill(text: str, names: Sequence[str], point: Iterable[float], labels: Labels | None = None) -> str:
    """Replace each {name} by its label, or the shortest text that reads back as the same double. Other braces stay."""
    values = {}
    for name, value in zip(names, point, strict=True):
        # A whole number has no ".0": every reader of reals takes it so, and a reader of integers only so.
        known = (labels or {}).get(name)
        values[f"{{{name}}}"] = label(name, known, value) if known else repr(float(value)).removesuffix(".0")
    return re.sub("|".join(map(re.escape, values)), lambda match: values[match.group()], text)


def check_signs(texts: Iterable[str], negative: Iterable[str]) -> None:
    """Refuse a place where the minus sign of one of the `negative` inputs would not stay with its number."""
    text = "\n".join(texts)
    for name in negative:
        for place in re.finditer(re.escape(f"{{{name}}}"), text):
            start = text.rfind("\n", 0, place.start()) + 1
            # Two minus signs in a row are a decrement in C and awk, a comment in Lua and SQL, and no number anywhere.
            doubled = text.endswith("-", 0, place.start()) and not _REST_OF_FILE_NAME.match(text, place.end())
            if (doubled or _TIGHTER.match(text, place.end())) and not _COMMENT.match(text, start):
                around = text[max(start, place.start() - 20) : place.end() + 20].partition("\n")[0].strip()
                raise SetupError(
                    f"{name} can be negative, and is pasted as text into {around!r}, where its minus sign would change "
                    f"the meaning, as in -3^2 or x--3. Put it in brackets: ({{{name}}}). In a name, write _ for -."
                )


def check_use(texts: Iterable[str], basis: Basis) -> None:
    """Object to inputs that never reach the program, since the result would calmly say that they do not matter."""
    text = "\n".join(texts)
    varying = [name for name, f in zip(basis.names, basis.factors, strict=True) if f.support[0] != f.support[1]]
    signed = [
        name
        for name, f in zip(basis.names, basis.factors, strict=True)
        if f.support[0] < 0 or any(word.startswith("-") for word in f.labels or ())
    ]
    check_signs([text], signed)
    unused = [name for name in varying if f"{{{name}}}" not in text]
    strangers = {word.strip().casefold(): word for word in _BRACED.findall(text) if word not in basis.names}
    for name in unused:
        meant = [word for word in strangers if word.split(":")[0] == name.casefold()]
        if near := meant or get_close_matches(name.casefold(), list(strangers), 1, _MISSPELT):
            raise ArgumentError(f"The program gets {{{strangers[near[0]]}}}, which is no input. Write {{{name}}}.")
    listed = ", ".join(f"{{{name}}}" for name in unused)
    if unused and unused == varying:
        raise ArgumentError(f"No input reaches the program. Put {listed} into its command or its template.")
    if unused:
        warn(f"Neither the command nor a template holds {listed}, so the program's result cannot depend on that.")
