"""The model of a study that says python = "module:function"."""

from __future__ import annotations

import importlib
import inspect
import os
import re
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from orthosift import ModelError
from orthosift.plugin import Floats

from ._study import Study
from ._terminal import listed, quoted, suggestion

_FRAME = re.compile(r'File "([^"\n]+)", line (\d+)')


@dataclass(frozen=True)
class Function:
    """A function by its name, which each worker imports for itself. `keywords` maps its parameters to inputs.

    `labels` has those of the inputs that take any, by position.
    """

    folder: Path
    module: str
    name: str
    keywords: dict[str, int] | None = None
    labels: dict[int, tuple[str, ...]] = field(default_factory=dict)

    def __call__(self, x: Floats) -> Any:
        if self.keywords is not None:
            return self.load()(**{name: self._input(x, j) for name, j in self.keywords.items()})
        point = x.astype(object) if self.labels else x
        for j in self.labels:
            point[..., j] = self._input(x, j)
        return self.load()(point)

    @property
    def __wrapped__(self) -> Any:
        """The user's function, whose source shows a journal that the model has changed."""
        return self.load()

    def _input(self, x: Floats, j: int) -> Any:
        if j not in self.labels:
            return x[:, j] if x.ndim == 2 else float(x[j])
        return np.array(self.labels[j])[x[:, j].astype(int)] if x.ndim == 2 else self.labels[j][int(x[j])]

    def load(self) -> Any:
        """Import the function."""
        if str(self.folder) not in sys.path:
            sys.path.insert(0, str(self.folder))
        return reduce(getattr, self.name.split("."), importlib.import_module(self.module))


def python_model(study: Study, reference: str, key: str = "python") -> Function:
    """Return the function that `reference` names, once it is known to import and to take the study's inputs."""
    where = f"{study.path}, {key} = {quoted(reference)}"
    module, _, name = reference.rpartition(":")
    if not module or not name:
        raise ModelError(f'{where}: write it as "module:function", such as "model:force" for force in model.py.')
    folder = study.path.absolute().parent
    if module.endswith(".py") or os.path.dirname(module):
        folder, module = (folder / module).parent, Path(module).name.removesuffix(".py")
    function = _imported(Function(folder, module, name), where)
    labels = {j: factor.labels for j, factor in enumerate(study.basis.factors) if factor.labels}
    return Function(folder, module, name, _keywords(function, study, where), labels)


def place_of(error: BaseException, folder: Path) -> str:
    """Return a sentence with the last line of the user's own code that led to `error`, or nothing."""
    frames = _FRAME.findall("".join(traceback.format_exception(error)))
    own = [
        (Path(file).relative_to(folder), line)
        for file, line in frames
        if Path(file).is_relative_to(folder) and not re.search(r"site-packages|src[/\\]orthosift|bin/orthosift$", file)
    ]
    return f" It was raised at {own[-1][0]}, line {own[-1][1]}." if own else ""


def _imported(function: Function, where: str) -> Callable[..., Any]:
    file = function.folder / f"{function.module}.py"
    taken = getattr(sys.modules.get(function.module), "__file__", None)
    if file.is_file() and function.module in sys.modules and not (taken and os.path.samefile(taken, file)):
        raise ModelError(f"{where}: {file.name} has the name of a module that is already in use. Rename the file.")
    try:
        found: Callable[..., Any] = function.load()
    except (Exception, SystemExit) as error:
        raise ModelError(f"{where}: {_cause(error, function)}") from None
    if not callable(found):
        raise ModelError(f"{where}: {function.name} is not a function. Name one that takes a point.")
    return found


def _cause(error: BaseException, function: Function) -> str:
    if isinstance(error, ModuleNotFoundError) and f"{function.module}.".startswith(f"{error.name}."):
        near = suggestion(function.module, [file.stem for file in function.folder.glob("*.py")])
        return f"there is no module {quoted(function.module)} in {function.folder}, nor is one installed.{near}"
    if isinstance(error, AttributeError) and function.module in sys.modules:
        near = suggestion(function.name, dir(sys.modules[function.module]))
        return f"{function.module} has no function {quoted(function.name)}.{near}"
    cause = f"{type(error).__name__}: {error}".rstrip(".: ")
    return f"importing it failed with {cause}.{place_of(error, function.folder)} Repair the module."


def _keywords(function: Callable[..., Any], study: Study, where: str) -> dict[str, int] | None:
    """Return None for a function of the whole point, or else the input for each parameter."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # compiled functions often do not say
        return None
    names = study.basis.names
    plain = [each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    required = [each.name for each in plain if each.default is each.empty]
    named = [each.name for each in plain if each.name in names and each.kind != each.POSITIONAL_ONLY]
    takes_any = any(each.kind == each.VAR_KEYWORD for each in parameters)
    takes_point = any(each.kind not in (each.KEYWORD_ONLY, each.VAR_KEYWORD) for each in parameters)
    if takes_point and len(required) < 2 and len(named) < 2 and named != list(names):
        return None
    if strangers := [name for name in required if name not in named]:
        raise ModelError(
            f"{where}: its parameter {quoted(strangers[0])} is no input.{suggestion(strangers[0], names)} "
            "It must take one array with the whole point, or the inputs by their names."
        )
    varying = [name for name, f in zip(names, study.basis.factors, strict=True) if f.support[0] != f.support[1]]
    if not takes_any and (unused := [name for name in varying if name not in named]):
        raise ModelError(f"{where}: it has no parameter {listed(unused)}. Add it there, or remove it from [inputs].")
    return {name: j for j, name in enumerate(names) if takes_any or name in named}
