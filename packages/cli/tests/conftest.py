"""The command, run in this process and in an empty folder."""

import linecache
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

import orthosift as osf
from orthosift_cli import main


class Ending(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Return a function of a command line without quotes. An exception other than the exit fails the test."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(line, *more):
        try:
            with pytest.raises(SystemExit) as end:
                main([*line.split(), *more])
        finally:
            linecache.clearcache()
            for name, module in list(sys.modules.items()):  # a study's model, which a new process would import afresh
                file = str(vars(module).get("__file__") if module else "")
                if name.isidentifier() and file.startswith(str(tmp_path)):
                    del sys.modules[name]
        return Ending(end.value.code, *capsys.readouterr())

    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    return run


@pytest.fixture
def succeeds(command):
    def run(*line):
        ending = command(*line)
        assert ending.status == 0, ending.err
        return ending

    return run


@pytest.fixture
def refused(command):
    """Return a function that expects a failure with one message and no result, and returns the message."""

    def run(*line):
        ending = command(*line)
        assert ending.status in (1, 2), ending
        assert ending.out == ""
        assert sum(row.startswith("Error: ") for row in ending.err.splitlines()) == 1, ending.err
        assert "Traceback" not in ending.err
        return ending.err[ending.err.index("Error: ") :]

    return run


@pytest.fixture
def saved(command):
    """Save model.npz: force = 3 + 2 a + a b, with a and b uniform on [-1, 1], and g fixed."""
    basis = osf.basis("mixed", inputs={"a": (-1, 1), "b": (-1, 1), "g": 9.81})
    coefficients = [3, 2 / 3**0.5, 1 / 3]
    osf.Expansion(basis, [[0, 0, 0], [1, 0, 0], [1, 1, 0]], coefficients, samples=12, output_names=("force",)).save(
        Path("model.npz")
    )
