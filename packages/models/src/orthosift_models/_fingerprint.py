"""What a journal remembers of its model, in order to notice a change.

A fingerprint maps each part of a model, named as a message would name it, to a digest. A part that changes while the
model runs, such as a counter, a cache or a log, is the model's own state. It is marked, and never compared again.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

from . import _source

Fingerprint: TypeAlias = dict[str, str]

CODE, FILE = "the code of ", "the file "  # how the names of such parts begin
FIRST_RELEASE = "the function's source"  # the one part of a function in the journals of the first release
_STATE = "varies"  # in place of a digest
_WHOLE = 2**26  # bytes: of a larger file only the size and this much from its two ends count, so a study starts at once
_LONGEST_SCRIPT = 2**20  # bytes: a larger file is data, and is not searched for the names of other files
_SCRIPTS = (".py", ".sh", ".bash", ".r", ".jl", ".m", ".pl", ".rb", ".js", ".lua", ".tcl", ".awk", ".bat", ".ps1")


def changes(old: Fingerprint, new: Fingerprint) -> list[str]:
    """Return the parts that differ. A part that only one of the two has says nothing, unless they share none."""
    if old and new and not old.keys() & new.keys():
        return ["its kind"]
    return [part for part in new if old.get(part, _STATE) not in (_STATE, new[part])]


def renewed(old: Fingerprint, new: Fingerprint) -> Fingerprint:
    """Return what to record of `new`: the marks of `old` stay, and what only serves to read old journals goes."""
    superseded = {FIRST_RELEASE, *(FILE + part.removeprefix(CODE) for part in new if part.startswith(CODE))}
    kept = {part: digest for part, digest in new.items() if part not in superseded}
    return kept | {part: _STATE for part in old if old[part] == _STATE}


def with_state_marked(recorded: Fingerprint, before: Fingerprint, after: Fingerprint, files: bool) -> Fingerprint:
    """Mark what the model's runs have changed. Code is never state, and files are only if `files`."""
    edited = (CODE,) if files else (CODE, FILE)
    state = [part for part in recorded if part in before and after.get(part, before[part]) != before[part]]
    state += [part for part in after if part.startswith(FILE) and part not in before]
    return recorded | {part: _STATE for part in state if not part.startswith(edited)}


def of_data(data: object) -> str:
    """Return the digest of what JSON can hold."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


def of_file(path: Path) -> str:
    """Return the digest of a file or a folder. Whatever cannot be read counts as empty."""
    if os.path.isdir(path):
        files = (file for file in path.rglob("*") if "__pycache__" not in file.parts and os.path.isfile(file))
        return of_data({file.relative_to(path).as_posix(): of_file(file) for file in files})
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return of_data(None)
    size = path.stat().st_size
    with path.open("rb") as file:
        digest = hashlib.sha256(file.read(_WHOLE // 2))
        file.seek(max(file.tell(), size - _WHOLE // 2))
        digest.update(file.read(_WHOLE // 2))
    return of_data([size, digest.hexdigest()])


def of_named_files(names: Iterable[str], folder: Path, journal: Path) -> Fingerprint:
    """Return the parts for those `names` that are files, and for the files in `folder` that scripts among them name."""
    parts: Fingerprint = {}
    paths = [folder / name for name in names]
    for path in paths:  # the list grows
        name = (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
        if FILE + name in parts or not os.path.isfile(path) or _is_of_journal(path, journal):
            continue
        parts[FILE + name] = of_file(path)
        if (script := _script(path)) is not None:
            parts[CODE + name] = of_data(script)
            paths += [found for found in files_named_in(script, path.parent) if found.is_relative_to(folder)]
    return parts


def files_named_in(text: str, folder: Path) -> list[Path]:
    """Return the files that words of a script may mean: paths, also after a variable, and Python's modules."""
    words = set(re.findall(r"[\w./-]+", text))
    for package, members in re.findall(r"^\s*from (\S+) import (.+)", text, re.MULTILINE):
        words.update(f"{package}.{member}" for member in re.findall(r"\w+", members))
    names = set()
    for word in words:
        module = word.replace(".", "/").strip("/")
        names |= {word, word.lstrip("/"), f"{module}.py", f"{module}/__init__.py"}
    return sorted({Path(os.path.normpath(folder / name)) for name in names if os.path.isfile(folder / name)})


def _script(path: Path) -> str | None:
    """Return the text of a script, without the comments of Python and the shell, or None for another file."""
    if not os.access(path, os.R_OK) or path.stat().st_size > _LONGEST_SCRIPT:
        return None
    text = path.read_bytes().decode(errors="surrogateescape")
    if path.suffix == ".py":
        return _source.of_script(text)
    if path.suffix.lower() in _SCRIPTS or text.startswith("#!"):
        return re.sub(r"(?m)^[ \t]*# .*\n?", "", text)
    return None


def _is_of_journal(path: Path, journal: Path) -> bool:
    """Return whether this is the journal or its log, which must not be opened: closing it cancels SQLite's locks."""
    return f"{os.path.realpath(path)}-".startswith(f"{journal}-")
