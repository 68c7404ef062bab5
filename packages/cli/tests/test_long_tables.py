"""eval goes through a table in blocks."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from orthosift_cli._commands import _eval
from orthosift_tables import _reading, _text


def test_eval_prints_all_blocks_or_nothing_and_warns_once(succeeds, refused, saved, monkeypatch):
    monkeypatch.setattr(_reading, "_BLOCK", 40)
    Path("t.csv").write_text("a,b\n" + "0,0\n0.5,3\n" * 50)
    ending = succeeds("eval model.npz t.csv")
    assert np.loadtxt(ending.out.splitlines()[1:], delimiter=",")[:, 3] == pytest.approx([3, 5.5] * 50)
    assert ending.err.count("Warning") == 1
    assert "in 50 rows, first in row 3" in ending.err
    Path("t.csv").write_text("a,b\n" + "0,0\n" * 99 + "0,\n")
    assert "row 101, column 'b'" in refused("eval model.npz t.csv")


def test_the_memory_of_eval_does_not_grow_with_the_rows(succeeds, saved, monkeypatch):
    for module, name, size in [(_reading, "_BLOCK", 200), (_text, "_CHUNK", 1000), (_text, "HEAD", 1000)]:
        monkeypatch.setattr(module, name, size)
    monkeypatch.setattr(_reading, "HEAD", 1000)
    monkeypatch.setattr(_eval, "_VALUES", 50)
    peaks = []
    for rows in (500, 500, 4000):  # the first run imports
        Path("t.csv").write_text("a,b\n" + "0.125,0.25\n" * rows)
        if peaks:
            tracemalloc.start()
        succeeds("eval model.npz t.csv --out values.csv")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]
