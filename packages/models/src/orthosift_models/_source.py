"""Source text without its comments, docstrings and layout."""

from __future__ import annotations

import ast
import functools
import inspect
import linecache
from collections.abc import Iterator
from types import CodeType
from typing import Any

_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_UNREADABLE = (OSError, TypeError, SyntaxError, ValueError, RecursionError)


def of_script(text: str) -> str:
    """Return a Python file in a standard form, or as it is if it does not parse."""
    try:
        return ast.unparse(_without_docstrings(ast.parse(text)))
    except _UNREADABLE:
        return text


def of_code(code: CodeType) -> str | None:
    """Return the function that the file now has in the place of `code`, if any."""
    linecache.checkcache(code.co_filename)
    return _functions("".join(linecache.getlines(code.co_filename))).get((code.co_name, code.co_firstlineno))


@functools.lru_cache(maxsize=64)
def _functions(text: str) -> dict[tuple[str, int], str]:
    found: dict[tuple[str, int], str] = {}
    try:
        for node in ast.walk(_without_docstrings(ast.parse(text))):
            if isinstance(node, ast.FunctionDef | ast.Lambda) and (start := _start(node)):
                body = node.body if isinstance(node.body, list) else [node.body]
                found[start] = found.get(start, "") + "\n".join(map(ast.unparse, body))  # lambdas may share a line
    except _UNREADABLE:
        return {}
    return found


def as_first_recorded(model: Any) -> list[object] | None:
    """Return all that the journals of the first release know of a callable, or None if it has no source."""
    fixed: list[object] = []
    while isinstance(model := inspect.unwrap(model), functools.partial):
        fixed += [_plain(value) for value in model.args], {key: _plain(value) for key, value in model.keywords.items()}
        model = model.func
    owner = model.__self__ if inspect.ismethod(model) else model
    try:
        source = _source(owner if inspect.isfunction(owner) or inspect.isclass(owner) else type(owner))
    except _UNREADABLE:
        return None
    method = model.__name__ if inspect.ismethod(model) else None
    return [source, method, fixed] if source else None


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
        if isinstance(part, (ast.Module, *_DEFINITIONS)) and ast.get_docstring(part) is not None:
            part.body = part.body[1:] or [ast.Pass()]
    return node
