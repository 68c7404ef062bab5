"""What a journal remembers of its model, in order to notice a change.

A fingerprint maps each part of a model, named as a message would name it, to a digest. It holds nothing that depends
on the machine, on where the study's folder lies, or on a function's comments and layout.
"""

from __future__ import annotations

import ast
import functools
import hashlib
import inspect
import json
import linecache
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

Fingerprint: TypeAlias = dict[str, str]

_WHOLE = 2**26  # bytes: of a larger file only the size and this much from its two ends count, so a study starts at once
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


def changes(old: Fingerprint, new: Fingerprint) -> list[str]:
    """Return the parts that differ. A part that only one of the two has says nothing, unless they share none."""
    if old and new and not old.keys() & new.keys():
        return ["its kind"]
    return [part for part in new if old.get(part, new[part]) != new[part]]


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


def of_function(model: Any) -> Fingerprint:
    """Return the fingerprint of a callable, which is empty if it has no source."""
    fixed: list[object] = []
    while isinstance(model := inspect.unwrap(model), functools.partial):
        fixed += [_plain(value) for value in model.args], {key: _plain(value) for key, value in model.keywords.items()}
        model = model.func
    owner = model.__self__ if inspect.ismethod(model) else model
    try:
        source = _source(owner if inspect.isfunction(owner) or inspect.isclass(owner) else type(owner))
    except (OSError, TypeError, SyntaxError, ValueError, RecursionError):
        return {}
    method = model.__name__ if inspect.ismethod(model) else None
    return {"the function's source": of_data([source, method, fixed])} if source else {}


def _plain(value: object) -> object:
    return value if isinstance(value, int | float | str) else None


def _source(defined: Any) -> list[str]:
    """Return a function or class as text, with the functions, classes and constants of its file that it uses."""
    if inspect.isclass(defined):
        module = ast.parse("".join(linecache.getlines(inspect.getfile(defined))))
        found: list[ast.AST] = [
            node for node in ast.walk(module) if isinstance(node, ast.ClassDef) and node.name == defined.__name__
        ]
    else:
        code = defined.__code__
        module = ast.parse("".join(linecache.getlines(code.co_filename, defined.__globals__)))
        found = [node for node in ast.walk(module) if _start(node) == (code.co_name, code.co_firstlineno)]
    statements = [(statement, set(_bound(statement))) for statement in module.body]
    for node in found:  # the list grows
        used = _global_names(node)
        found += [statement for statement, bound in statements if bound & used and statement not in found]
    return [ast.unparse(_without_docstrings(node)) for node in found]


def _start(node: ast.AST) -> tuple[str, int] | None:
    """Return the name and the first line of a function, as its code object gives them."""
    if isinstance(node, ast.FunctionDef):
        return node.name, node.decorator_list[0].lineno if node.decorator_list else node.lineno
    return ("<lambda>", node.lineno) if isinstance(node, ast.Lambda) else None


def _bound(statement: ast.stmt) -> Iterator[str]:
    """Yield the names that a definition or an assignment binds."""
    if isinstance(statement, _DEFINITIONS):
        yield statement.name
    elif isinstance(statement, ast.Assign | ast.AnnAssign | ast.AugAssign):
        yield from (n.id for n in ast.walk(statement) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store))


def _global_names(node: ast.AST) -> set[str]:
    """Return the names that `node` reads and does not bind itself."""
    names = [part for part in ast.walk(node) if isinstance(part, ast.Name)]
    local = {name.id for name in names if isinstance(name.ctx, ast.Store)}
    return {name.id for name in names} - local - {part.arg for part in ast.walk(node) if isinstance(part, ast.arg)}


def _without_docstrings(node: ast.AST) -> ast.AST:
    for part in ast.walk(node):
        if isinstance(part, _DEFINITIONS) and ast.get_docstring(part) is not None:
            part.body = part.body[1:] or [ast.Pass()]
    return node
