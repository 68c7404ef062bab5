"""The fingerprint of a Python model: the code and the values that can be reached from it.

The walk follows closures, defaults, attributes, items, and the globals and imports that the user's code names. It does
not enter the code of installed libraries. Each value is a part of its own, named by the shortest way to it, so that a
counter can vary while the parameter beside it is compared. Code counts as it is loaded and as it stands in its file.
"""

from __future__ import annotations

import copyreg
import ctypes
import dis
import functools
import gc
import hashlib
import importlib.util
import inspect
import os
import re
import sys
import sysconfig
import warnings
from bisect import bisect_left
from collections import OrderedDict, defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from . import _fingerprint, _source
from ._fingerprint import CODE, Fingerprint
from ._program import Program

_MOST_ITEMS = 1024  # of nested containers that are parts of their own; more would swell the journal
_LONGEST_NAME = 300  # characters: whatever lies deeper, as in a linked list, is one part
_LONGEST_WORDS = 1000  # characters: a longer text is taken to name neither a file nor an attribute
_STATE = ".<state>"  # in the name of a part within a library's object
_PLAIN = (type(None), bool, int, float, complex, bytes)
# The objects of these packages differ from process to process, and hold no parameter of a model.
_MACHINERY = re.compile(
    r"_?(asyncio|concurrent|contextvars|ctypes|distributed|io|logging|loguru|multiprocessing|numpy\.random|os|queue|random"
    r"|rich|socket|sqlite3|subprocess|tempfile|thread|threading|tqdm|weakref)(\.|$)"
)


def fingerprint(model: Any, journal: Path) -> Fingerprint:
    """Return the parts of a callable."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of libraries whose objects are taken apart
        parts = _Walk(journal).parts(model)
        if (source := _source.as_first_recorded(model)) is not None:
            parts[_fingerprint.FIRST_RELEASE] = _fingerprint.of_data(source)
    return parts


@dataclass(frozen=True)
class _Place:
    """Where a value was found. Within a large container, all values are `merged` into the container's part."""

    name: str
    items: int = 1
    merged: bool = False

    def at(self, step: str, among: int = 1) -> _Place:
        if self.merged or self.items * among > _MOST_ITEMS or len(self.name) > _LONGEST_NAME:
            return replace(self, merged=True)
        return _Place(self.name + step, self.items * among)


class _Walk:
    def __init__(self, journal: Path, of_key: bool = False) -> None:
        self._journal, self._of_key = journal, of_key
        self._digests: dict[str, Any] = {}
        self._queue: deque[tuple[_Place, Any]] = deque()
        self._seen: dict[int, tuple[str, Any]] = {}  # holds each value, so that its id is not used again
        self._words: set[str] = set()  # the names and the words of the texts that were met
        self._namespaces: list[tuple[_Place, dict[str, Any]]] = []  # of which only the members so named count
        self._orders: list[tuple[_Place, list[str]]] = []  # of dicts
        self._classes: list[tuple[_Place, list[str]]] = []  # with their members' names, which may override others
        self._texts: set[str] = set()  # which may name files
        self._home = ""  # the folder of the first of the user's functions, which may move

    def parts(self, model: Any) -> Fingerprint:
        self._queue.append((_Place("model"), model))
        while self._queue:
            while self._queue:
                place, value = self._queue.popleft()
                try:
                    self._visit(place, value)
                except Exception:  # an object that cannot be taken apart counts by its type
                    self._note(place.name, type(value).__qualname__)
            for place, members in self._namespaces:
                named = [name for name in sorted(members) if name in self._words or "getattr" in self._words]
                self._queue += [(place.at(f".{name}"), members.pop(name)) for name in named]
        for place, names in self._classes:
            self._note(place.name, [name for name in names if name in self._words])
        if "values" in self._words:  # which takes a dict's items by position
            for place, keys in self._orders:
                self._note(place.name, keys)
        files: Fingerprint = {}
        for folder in dict.fromkeys([os.getcwd(), self._home or os.getcwd()]):
            files = _fingerprint.of_named_files(sorted(self._texts), Path(folder), self._journal) | files
        return {name: digest.hexdigest() for name, digest in self._digests.items()} | files

    def _note(self, name: str, content: object) -> None:
        self._digests.setdefault(name, hashlib.blake2b(digest_size=12)).update(ascii(content).encode())

    def _visit(self, place: _Place, value: Any) -> None:
        kind = type(value)
        if kind in _PLAIN or isinstance(value, np.number | np.bool_):
            self._note(place.name, value if kind in _PLAIN else value.item())
        elif kind in (str, np.str_) or isinstance(value, PurePath):
            self._note(place.name, self._text(str(value)))
        elif id(value) in self._seen:
            self._note(place.name, self._seen[id(value)][0])
        else:
            if not isinstance(value, tuple | frozenset | np.dtype):  # equal ones are one object only by chance
                self._seen[id(value)] = place.name, value
            self._object(place, value)

    def _text(self, text: str) -> str:
        if len(text) < _LONGEST_WORDS:
            self._words.update(re.findall(r"\w+", text))
            self._texts.add(text)
        if self._home and (text + os.sep).startswith(self._home + os.sep):
            return "<home>" + text.removeprefix(self._home)
        return text

    def _members(self, place: _Place, members: Mapping[str, Any]) -> None:
        self._queue += [(place.at(f".{name}"), members[name]) for name in sorted(members)]

    def _object(self, place: _Place, value: Any) -> None:
        kind = type(value)
        own = _is_users_class(kind)
        self._note(place.name, "an object" if own else kind.__qualname__)
        if isinstance(value, FunctionType):
            self._function(replace(place, items=1), value)
        elif isinstance(value, ModuleType):
            self._module(place, value)
        elif isinstance(value, type):
            self._class(place, value)
        elif isinstance(value, MethodType):
            self._members(place, {"__func__": value.__func__, "self": value.__self__})
        elif isinstance(value, functools.partial):
            self._members(place, {"func": value.func, "args": value.args, "keywords": value.keywords})
        elif isinstance(value, property):
            self._members(place, {"fget": value.fget, "fset": value.fset})
        elif isinstance(value, Program):
            for part, digest in _fingerprint.renewed({}, value._fingerprint(self._journal)).items():
                self._note(f"{part} ({place.name})", digest)
        elif isinstance(value, ctypes.CDLL):
            self._members(place, {"file": value._name})
        elif isinstance(value, np.ndarray):
            self._array(place, value)
        elif isinstance(value, dict | MappingProxyType):
            self._dict(place, value)
        elif isinstance(value, list | tuple | deque):
            self._sequence(place, list(value))
        elif isinstance(value, set | frozenset):
            self._note(place.name, sorted(map(self._key, list(value))))
        elif not own:
            self._library_object(place, value)
        if own:
            state: Any = object.__getstate__(value)
            attributes = {**(state[0] or {}), **state[1]} if isinstance(state, tuple) else dict(state or {})
            self._note(place.name, sorted(attributes))
            inherited = {name: member for base in reversed(kind.__mro__) for name, member in _constants(base).items()}
            self._members(place, inherited | attributes | {"__class__": kind})

    def _key(self, key: Any) -> str:
        """Return a text for a dict's key or a set's member, without an address."""
        if type(key) in (str, *_PLAIN):
            return repr(key)
        if isinstance(key, tuple):
            return f"({', '.join(map(self._key, key))})"
        if self._of_key:  # nodes with sets of their neighbours would be walked along every path
            return type(key).__qualname__
        parts = _Walk(self._journal, of_key=True).parts(key)
        return _fingerprint.of_data(parts)[:12]

    def _dict(self, place: _Place, value: Mapping[Any, Any]) -> None:
        items = [(self._key(key), item) for key, item in list(value.items())]
        if _STATE not in place.name:
            self._orders.append((place, [key for key, _ in items]))
        if isinstance(value, defaultdict):
            self._members(place, {"default_factory": value.default_factory})
        if not isinstance(value, OrderedDict):
            items.sort(key=lambda pair: pair[0])
        self._note(place.name, [key for key, _ in items])
        self._queue += [(place.at(f"[{key}]", len(items)), item) for key, item in items]

    def _sequence(self, place: _Place, items: list[Any]) -> None:
        count = len(items)
        self._note(place.name, count)
        if place.at("", count).merged and all(type(item) in _PLAIN for item in items):
            self._note(place.name, items)
        else:  # the names hold the length, so a list that grows has no item in common with its former self
            self._queue += [(place.at(f"[{j} of {count}]", count), item) for j, item in enumerate(items)]

    def _array(self, place: _Place, array: Any) -> None:
        self._note(place.name, (array.shape, str(array.dtype)))
        if array.dtype.hasobject or not place.at("", array.size).merged:
            self._sequence(place, array.ravel().tolist())
        else:
            self._digests[place.name].update(np.ascontiguousarray(array).view(np.uint8).data)
        if type(array) is not np.ndarray:  # a mask, or a unit
            self._members(place, {name: getattr(array, name, None) for name in ("mask", "unit")})

    def _library_object(self, place: _Place, value: Any) -> None:
        """Follow a wrapper to its function, and take anything else apart as pickling would."""
        if isinstance(value, Iterator) or _MACHINERY.match(type(value).__module__):
            return
        link = "_model" if type(value).__name__ == "BlackBox" else "__wrapped__"
        if callable(value) and inspect.getattr_static(value, link, None) is not None:
            self._members(place, {link: getattr(value, link)})
            return
        if isinstance(value, staticmethod | classmethod):
            self._members(place, {"__func__": value.__func__})
            return
        if callable(value):  # a compiled function
            self._note(place.name, str(getattr(value, "__name__", "")))
            self._members(place, {"__module__": _users_module(str(getattr(value, "__module__", "")))})
        if isinstance(value, np.ufunc):  # one from frompyfunc shows its function in no other way
            self._sequence(place, [held for held in gc.get_referents(value) if isinstance(held, FunctionType)])
        reducer = copyreg.dispatch_table.get(type(value))
        recipe: Any = reducer(value) if reducer else value.__reduce_ex__(4)
        if not isinstance(recipe, str):
            _, arguments, state, items, pairs = (*recipe, None, None, None)[:5]
            self._queue.append((place.at(_STATE), (arguments, state, list(items or ()), list(pairs or ()))))

    def _function(self, place: _Place, function: FunctionType) -> None:
        code, space = function.__code__, function.__globals__
        members = dict(function.__kwdefaults__ or {})
        members.update(zip(reversed(code.co_varnames[: code.co_argcount]), reversed(function.__defaults__ or ())))  # noqa: B905
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # the cell is empty
                members[name] = cell.cell_contents
        if not _is_users(space.get("__name__"), space.get("__file__")):
            self._note(place.name, code.co_qualname)
            self._members(place.at(_STATE), members)
            return
        if not self._home and space.get("__file__"):
            self._home = os.path.dirname(os.path.abspath(space["__file__"]))
        loaded, source = self._code(code, space, members), _source.of_code(code)
        name = place.name if place.merged else CODE + place.name
        self._note(name, code.co_varnames[: code.co_argcount + code.co_kwonlyargcount])
        if source is not None:
            self._note(f"{name} in its file", source)
        # Another Python compiles differently. Then the source decides, and without one the model counts as changed.
        self._note(f"{name} in {sys.implementation.cache_tag}", loaded)
        if source is None:
            self._note(f"{name} without a source", loaded)
        self._members(place, {f"__dict__.{key}": item for key, item in vars(function).items()} | members)

    def _code(self, code: CodeType, space: dict[str, Any], members: dict[str, Any]) -> list[object]:
        """Return the instructions, free of line numbers and docstrings, and add what they refer to to `members`."""
        self._words.update(code.co_names)
        if {"globals", "eval", "exec"} & {*code.co_names}:
            self._namespaces.append((_Place("globals()"), _public(space)))
        bytecode = dis.Bytecode(code)
        steps = [step for step in bytecode if step.opname not in ("NOP", "EXTENDED_ARG")]
        position = functools.partial(bisect_left, [step.offset for step in steps])
        found: list[object] = []
        for j, step in enumerate(steps):
            argument = step.argval
            if step.opcode in dis.hasconst:
                argument = code.co_consts[step.arg or 0]
                if isinstance(argument, CodeType):
                    argument = self._code(argument, space, members)
                elif isinstance(argument, frozenset):
                    argument = sorted(map(repr, argument))
                for text in argument if isinstance(argument, tuple) else [argument]:
                    if isinstance(text, str):
                        self._text(text)
            elif step.opcode in dis.hasjrel:
                argument = position(argument)
            elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and argument in _public(space, [argument]):
                members.setdefault(argument, space[argument])
            elif step.opname == "IMPORT_NAME":
                members[f"import {argument}"] = _imported(argument, space, steps[j - 1].argval, steps[j - 2].argval)
            found.append((step.opname, argument))
        handlers = getattr(bytecode, "exception_entries", ())
        return found + [[position(offset) for offset in entry[:3]] for entry in handlers]

    def _module(self, place: _Place, module: ModuleType) -> None:
        file = vars(module).get("__file__") or next(iter(vars(module).get("__path__", ())), None)
        if not _is_users(module.__name__, file):
            self._note(place.name, module.__name__)
        elif file and file.endswith((".so", ".pyd")):
            self._note(place.name, _fingerprint.of_file(Path(file)))
        else:
            self._namespaces.append((place, _public(vars(module))))

    def _class(self, place: _Place, kind: type) -> None:
        if not _is_users_class(kind):
            self._note(place.name, kind.__qualname__)
            return
        special = {name: member for name, member in vars(kind).items() if isinstance(member, FunctionType)}
        ordinary = {name: member for name, member in _public(vars(kind)).items() if name != "_abc_impl"}
        special = {name: member for name, member in special.items() if name not in ordinary}
        self._note(place.name, sorted(special))
        self._members(place, special | {"__bases__": kind.__bases__})
        if all(_is_users_class(base) or base.__module__ in ("builtins", "abc", "typing") for base in kind.__mro__):
            self._namespaces.append((place, ordinary))
            self._classes.append((place, sorted(ordinary)))
        else:  # a library's base class may call any method
            self._members(place, {name: member for name, member in ordinary.items() if callable(member)})
            self._namespaces.append((place, {name: item for name, item in ordinary.items() if not callable(item)}))


def _public(space: Mapping[str, Any], names: Iterable[str] | None = None) -> dict[str, Any]:
    """Return the members, of all or of `names`, other than those such as ``__doc__`` and ``__file__``."""
    return {name: space[name] for name in list(names or space) if name in space and not name.startswith("__")}


def _constants(kind: type) -> dict[str, Any]:
    """Return the numbers and texts of one of the user's classes, which an instance may override."""
    members = _public(vars(kind)) if _is_users_class(kind) else {}
    return {name: member for name, member in members.items() if type(member) in (str, *_PLAIN)}


def _imported(name: str, space: dict[str, Any], members: Any, level: int) -> object:
    """Carry out an import that stands inside a function, if it is of the user's own module."""
    with suppress(Exception, SystemExit):
        top = name.partition(".")[0]
        spec = None if level else importlib.util.find_spec(top)
        if level or (spec and _is_users(top, spec.origin or next(iter(spec.submodule_search_locations or ()), None))):
            return __import__(name, space, None, members or (), level)
    return None


def _users_module(name: str) -> ModuleType | None:
    module = sys.modules.get(name)
    return module if _is_users(name, getattr(module, "__file__", None)) else None


def _is_users_class(kind: type) -> bool:
    return _is_users(kind.__module__, getattr(sys.modules.get(kind.__module__), "__file__", None))


@functools.cache
def _is_users(module: str | None, file: str | None) -> bool:
    """Return whether a module is the user's own: not Python's, not installed, and not orthosift's."""
    top = (module or "").partition(".")[0]
    if top.partition("_")[0] == "orthosift":
        return False
    if file is None or file in ("built-in", "frozen"):
        return top not in sys.stdlib_module_names and not _is_installed(getattr(sys.modules.get(top), "__file__", None))
    return not _is_installed(file)


def _is_installed(file: str | None) -> bool:
    if file is None:
        return False
    path = Path(file).resolve()
    standard = Path(sysconfig.get_path("stdlib")).resolve()
    if path.is_relative_to(standard) or {"site-packages", "dist-packages"} & {*path.parts}:
        return True
    return any(path.relative_to(folder).parts[0] in _installed_in(folder) for folder in path.parents)


@functools.cache
def _installed_in(folder: Path) -> set[str]:
    """Return the packages that an installer has put into a folder, as ``pip install --target`` does."""
    with suppress(OSError):
        records = [record.read_text("utf-8", "replace") for record in folder.glob("*.dist-info/RECORD")]
        return set(re.findall(r"^[^/,]+", "\n".join(records), re.MULTILINE))
    return set()
