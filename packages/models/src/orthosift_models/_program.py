"""An external program as a model."""

from __future__ import annotations

import copy
import math
import os
import shlex
import shutil
import sys
import tempfile
import uuid
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from orthosift import ArgumentError, ArgumentTypeError, Basis, FileError
from orthosift.plugin import Floats, positive_number, whole_number

from . import _fingerprint, _inputs, _process
from ._output import compiled, read_numbers
from ._placeholders import check_signs, check_use, fill
from ._points import Labels
from ._quantities import read_quantities, readers
from ._worker import RunFailed, SetupError

_Path: TypeAlias = str | os.PathLike[str]
_LARGEST_OUTPUT = 2**26  # bytes: a log beyond this is not searched for numbers
_QUOTED = 300  # bytes from the end of a failed run's output that its message shows


class Program:
    """An external program, as a model of one point for a `BlackBox`.

    Each run has a new folder as its working directory, and no shell. The folder of a failed run is kept, with
    ``command.txt``, ``stdout.txt`` and ``stderr.txt``. The outputs are the numbers on those lines that hold nothing but
    numbers, separated by blanks, commas or semicolons. Fortran's ``1.0D+00`` is understood.

    For a study with ``jac=True``, the m outputs are followed by each one's d partial derivatives, in the order of the
    inputs, with ``nan`` for one that is not known.

    Parameters
    ----------
    command
        The program and its arguments. ``{name}`` is replaced as text by that input's label, or its value in full
        precision; other braces stay. In a formula, write ``({name})`` if the value can be negative. An argument that
        names an existing file or folder in `directory` still finds it from the run's folder.
    template
        A file in which ``{name}`` is replaced likewise, and which is written to the run's folder under its own name.
        Or a dict from names in the run's folder to such files.
    output_file
        The file in the run's folder that holds the outputs. By default they are read from standard output.
    pattern
        A regular expression whose groups, at its last match, are the outputs.
    quantities
        Reads each of several quantities on its own, instead. A dict from its name to a dict with one of "key" (the
        text before its numbers), "pattern", or "column" (a heading, or a position from 0, in a table of numbers). The
        last one in the output counts. "along" is the column of a curve's coordinate, and "file" another output file.
    outputs
        How many outputs to expect. A run that gives another number of them has then failed.
    files
        Files or folders to copy into each run's folder.
    timeout
        Seconds after which the program and its children are killed, and the run has failed.
    directory
        What relative paths refer to. By default, the current directory.
    runs
        Where the runs' folders are made.
    keep
        Whether to keep the folders of successful runs too.
    names
        The inputs' names, for calling the program outside a study, which otherwise supplies them.

    Examples
    --------
    >>> import sys, tempfile
    >>> from orthosift_models import Program
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     area = Program([sys.executable, "-c", "print(({a}) * ({b}))"], names=["a", "b"], directory=folder)
    ...     area([1.5, 4])
    6.0
    """

    def __init__(
        self,
        command: Sequence[_Path],
        *,
        template: _Path | Mapping[str, _Path] | None = None,
        output_file: _Path | None = None,
        pattern: str | None = None,
        quantities: Mapping[str, Mapping[str, Any]] | None = None,
        outputs: int | None = None,
        files: Sequence[_Path] = (),
        timeout: float | None = None,
        directory: _Path | None = None,
        runs: _Path = "orthosift-runs",
        keep: bool = False,
        names: Sequence[str] | None = None,
    ) -> None:
        self._command = _texts("command", command, "['./solver', '{length}']")
        if not self._command:
            raise ArgumentError("The command is empty. Give the program and its arguments.")
        self._directory = Path(_text("directory", directory or ".")).resolve()
        self._runs, self._keep = self._directory / _text("runs", runs), bool(keep)
        if template is not None and not isinstance(template, Mapping):
            template = {Path(_text("template", template)).name: template}
        self._sources = {_inside("template", name): self._existing(path) for name, path in (template or {}).items()}
        self._templates = {name: _read_template(path) for name, path in self._sources.items()}
        self._files = {Path(path.name): path for path in map(self._existing, _texts("files", files, "['mesh.dat']"))}
        self._output = Path(_process.STDOUT) if output_file is None else _inside("output_file", output_file)
        self._pattern, self._quantities = compiled(pattern), {} if quantities is None else readers(quantities)
        if self._quantities and (pattern, outputs) != (None, None):
            raise ArgumentError("quantities says how each one is read. Leave pattern and outputs out.")
        own = {each.file: _inside("A quantity's file", each.file) for each in self._quantities.values() if each.file}
        self._results = {None: self._output} | own
        self._outputs = None if outputs is None else whole_number("outputs", outputs)
        self._timeout = None if timeout is None else positive_number("timeout", timeout)
        self._names = None if names is None else _texts("names", names, "['length', 'load']")
        self._named, self._owner = names is not None, uuid.uuid4().hex
        self._labels: Labels = {}
        self._seen: int | None = None  # outputs of the study's other runs
        self._each = 1  # numbers for each output: its value, and any partial derivatives

    def __call__(self, x: ArrayLike) -> Any:
        """Run the program at one point, of shape (d,). Return its one output, an array of them, or its quantities."""
        point = np.asarray(x, np.float64)
        if self._names is None or point.shape != (len(self._names),):
            raise SetupError(
                "A Program takes one point, with a name for each input. Pass BlackBox(program) itself as f or, to call "
                "it directly, give it names=."
            )
        check_signs(self._texts(), [name for name, value in zip(self._names, point, strict=True) if value < 0])
        try:
            self._runs.mkdir(parents=True, exist_ok=True)
            folder = Path(tempfile.mkdtemp(prefix="run-", dir=self._runs))
            values = self._run(self._prepare(folder, self._names, point), folder)
        except OSError as error:
            raise SetupError(f"A run's folder in {self._runs} cannot be used: {error}. Check the disk.") from None
        if not self._keep:
            shutil.rmtree(folder, ignore_errors=True)
        return values

    def _prepare(self, folder: Path, names: Sequence[str], point: Floats) -> list[str]:
        """Fill the run's folder, and return the arguments."""
        for name, source in self._files.items():
            if source.is_dir():
                shutil.copytree(source, folder / name)
            else:
                shutil.copy(source, folder / name)
        for result in self._results.values():
            (folder / result).unlink(missing_ok=True)  # a copy of an old result must not pass for this run's
            (folder / result).parent.mkdir(parents=True, exist_ok=True)
        for name, (text, mode) in self._templates.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(fill(text, names, point, self._labels).encode(errors="surrogateescape"))
            (folder / name).chmod(mode)
        program, *rest = (fill(word, names, point, self._labels) for word in self._command)
        if os.path.dirname(program) or not shutil.which(program):
            found = self._locate(program if os.path.dirname(program) else os.path.join(".", program), folder)
            program = str(folder / found) if os.path.exists(folder / found) else program
        arguments = [program, *(self._argument(word, folder) for word in rest)]
        (folder / "command.txt").write_bytes(os.fsencode(shlex.join(arguments) + "\n"))
        return arguments

    def _argument(self, word: str, folder: Path) -> str:
        option, equals, value = word.partition("=")
        if equals and not os.path.exists(self._directory / word):
            return option + equals + self._locate(value, folder)
        return self._locate(word, folder)

    def _locate(self, word: str, folder: Path) -> str:
        """Return what to pass, in the run's folder, for a word that may name something in the directory."""
        path, outside = Path(os.path.normpath(word)), self._directory / word
        if not path.parts or not os.path.exists(outside):
            return word
        for name, source in self._sources.items():
            if os.path.samefile(outside, source):
                return word if path == name else str(name)
        is_result = path in self._results.values()
        if path.is_absolute() or is_result or (path.parts[0] != ".." and os.path.lexists(folder / path)):
            return word
        if "." in word or os.path.dirname(word):
            return str(outside)
        _link(outside, folder / word)  # a plain word may be a subcommand that only happens to name a file
        return word

    def _run(self, arguments: Sequence[str], folder: Path) -> Any:
        try:
            _process.execute(arguments, folder, self._timeout, self._owner)
            values = self._read(folder)
            y = values[0] if isinstance(values, tuple) else values
            if not np.isfinite(np.hstack(list(y.values()) if isinstance(y, dict) else [y])).all():
                raise RunFailed("it wrote NaN, infinity or an overflowed field")
        except RunFailed as failure:
            said = _ending(folder / _process.STDERR) or _ending(folder / _process.STDOUT)
            saying = f", saying {said!r}" if said else ""
            raise RunFailed(f"{failure}{saying}. Its output is kept in {folder}", failure.signalled) from None
        except SetupError:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        return values

    def _read(self, folder: Path) -> Any:
        if self._quantities:
            return read_quantities(self._quantities, lambda file: _read_output(folder, self._results[file]))
        expected, seen = (count and count * self._each for count in (self._outputs, self._seen))
        numbers = read_numbers(_read_output(folder, self._output), self._pattern, expected, seen)
        count, rest = divmod(len(numbers), self._each)
        if rest:
            raise RunFailed(f"it wrote {len(numbers)} numbers, but each output and its gradient take {self._each}")
        y = numbers[0] if count == 1 else np.array(numbers[:count])
        return y if self._each == 1 else (y, np.reshape(numbers[count:], (count, -1)))

    def _texts(self) -> list[str]:
        return [*self._command, *(text for text, _ in self._templates.values())]

    def _existing(self, path: object) -> Path:
        found = Path(os.path.normpath(self._directory / _text("A file's name", path)))
        if not os.path.exists(found):
            raise FileError(f"There is no file {found}. Give its path relative to {self._directory}.")
        return found

    def _for(self, basis: Basis, jac: bool) -> Program:
        """Return a copy that knows the inputs' names and labels, and whether it gives gradients."""
        program = copy.copy(self)
        program._each = 1 + basis.dimension if jac else 1
        if not self._named:
            program._names = list(basis.names)
        elif len(self._names or ()) != basis.dimension or (
            self._names != list(basis.names) and {*(self._names or ())} & {*basis.names}
        ):
            raise ArgumentError(f"The program has names={self._names}, but the inputs are {basis.names}. Omit names.")
        renamed = Basis(basis.factors, program._names)
        check_use(self._texts(), renamed)
        program._labels = _inputs.labels(renamed)
        return program

    def _fingerprint(self, journal: Path) -> _fingerprint.Fingerprint:
        """Return digests of the command, the templates, the copied files and the files that the command names."""
        here = f"{self._directory}{os.sep}"
        words = ["python" if word == sys.executable else word.replace(here, "") for word in self._command]
        reading = [self._output.as_posix(), self._pattern and self._pattern.pattern]
        reading += sorted(f"{name}: {reader}" for name, reader in self._quantities.items())
        results = self._results.values()
        listed = sorted(name.as_posix() for name in (*self._templates, *self._files))
        parts = {
            "the command": _fingerprint.of_data(words),
            "where its output is read": _fingerprint.of_data(reading),
            "the list of its files": _fingerprint.of_data(listed),
        }
        names = [name for word in words for name in (word, word.partition("=")[2]) if Path(name) not in results]
        for path in _fingerprint.files_named_in(" ".join(words), self._directory):  # as after sh -c or python -m
            if path.is_relative_to(self._directory) and path.relative_to(self._directory) not in results:
                names.append(str(path))
        if not os.path.dirname(words[0]) and (found := shutil.which(words[0])) and not _is_installed(found):
            parts[f"the program {words[0]}"] = _fingerprint.of_file(Path(found))
        copied_scripts = [str(path) for path in self._files.values() if path.is_relative_to(self._directory)]
        parts |= _fingerprint.of_named_files([*names, *copied_scripts], self._directory, journal)
        for copied, source in self._files.items():
            parts[f"the file {copied.as_posix()}"] = _fingerprint.of_file(source)
        for written, (text, _) in self._templates.items():
            parts[f"the file {written.as_posix()}"] = _fingerprint.of_data(text)
        return parts

    def _within(self, timeout: float) -> Program:
        """Return a copy whose time-out is at most `timeout`."""
        program = copy.copy(self)
        program._timeout = min(timeout, self._timeout or math.inf)
        return program

    def _abandon(self) -> None:
        _process.abandon(self._owner)


def _is_installed(program: str) -> bool:
    """Return whether a program comes with the system or with Python, whose upgrades are no change of a model."""
    folders = ("/bin", "/usr/bin", os.environ.get("SYSTEMROOT", "/bin"), sys.prefix, sys.base_prefix)
    return any(map(Path(program).is_relative_to, folders)) or Path(program).name.startswith("python")


def _link(source: Path, link: Path) -> None:
    """Make a symbolic link or, where that takes a privilege as on Windows, the nearest thing to one."""
    try:
        link.symlink_to(source, target_is_directory=source.is_dir())
    except OSError:
        if source.is_dir():
            # Not into itself, should it hold the runs' folders.
            shutil.copytree(source, link, ignore=_runs_beside(link.parent), copy_function=_share)
        else:
            _share(source, link)


def _runs_beside(folder: Path) -> Callable[[str, list[str]], list[str]]:
    return lambda parent, names: names if Path(parent) == folder.parent else []


def _share(source: _Path, link: _Path) -> None:
    try:
        os.link(source, link)
    except OSError:
        shutil.copy(source, link)


def _text(what: str, given: object) -> str:
    if not isinstance(given, str | os.PathLike) or "\0" in str(given):
        raise ArgumentTypeError(f"{what} must be a string or a path, not {given!r}.")
    return os.fspath(given)


def _texts(what: str, given: object, example: str) -> list[str]:
    if isinstance(given, str | bytes) or not isinstance(given, Sequence):
        raise ArgumentTypeError(f"{what} must be a list of strings, such as {example}, not {given!r}.")
    return [_text(f"Each entry of {what}", entry) for entry in given]


def _inside(what: str, given: object) -> Path:
    path = Path(os.path.normpath(_text(what, given)))
    if path.is_absolute() or not path.parts or path.parts[0] == "..":
        raise ArgumentError(f"{what} {given!r} is outside the run's folder, where runs would share it. Give a name.")
    return path


def _read_template(path: Path) -> tuple[str, int]:
    """Return text that gives the same bytes back, whatever the encoding and the line ends, and the file's mode."""
    try:
        return path.read_bytes().decode(errors="surrogateescape"), path.stat().st_mode & 0o777 | 0o200
    except OSError as error:
        raise FileError(f"The template {path} cannot be read: {error.strerror}. Give a text file.") from None


def _read_output(folder: Path, name: Path) -> str:
    if not (output := folder / name).is_file():
        raise RunFailed(f"it wrote no file {name}")
    if output.stat().st_size > _LARGEST_OUTPUT:
        raise RunFailed(f"its output is over {_LARGEST_OUTPUT >> 20} MiB (write the numbers to an output_file)")
    return output.read_text("utf-8-sig", "replace")


def _ending(path: Path) -> str:
    if not path.is_file():
        return ""
    with path.open("rb") as stream:
        stream.seek(max(0, path.stat().st_size - _QUOTED))
        return " ".join(stream.read(_QUOTED).decode(errors="replace").split())
