import json
import os
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import orthosift as osf
from orthosift._expansion.record import StepRecord
from orthosift.plugin import Factor, Finding

VERSION_1 = Path(__file__).parent / "fixtures" / "version-1.npz"
VERSION_2 = VERSION_1.with_name("version-2.npz")


class Stretched(Factor):
    name = "stretched"

    def __init__(self, length):
        self.length = length

    def values(self, k, x):
        return np.where(k, 2**0.5, 1) * np.cos(np.pi * np.outer(x / self.length, k))

    def from_uniform(self, u):
        return self.length * u


def rewritten(path, **changes):
    with np.load(VERSION_1) as arrays:
        np.savez(path, **{**arrays, **changes})
    return path


def assert_is_the_fixture(e):
    assert e.names == ("angle", "<b>&$x_1", "länge", "gravity")
    assert [factor.name for factor in e.basis.factors] == ["fourier", "legendre", "chebyshev", "fixed"]
    assert e([60, 4, 1.5, 9.81]) == pytest.approx([2 + 1 + 3 * 3**0.5, 0.5 * 2**0.5])
    assert (e.real, e.samples, e.output_names) == (True, 120, ("lift", "drag"))
    assert e.error_estimate.tolist() == [0.25, 0.5]
    assert e.steps == (StepRecord((0, 1), 9, 120, 5, 0.125),)
    assert e.convergence == ((60, 1.0), (120, 0.5))
    assert e.failed.tolist() == [[10, 1, 1, 9.81]]


def test_version_1_opens_whole():
    assert_is_the_fixture(osf.load(VERSION_1))


def test_round_trip_to_exactly_the_given_name(tmp_path):
    osf.load(VERSION_1).save(tmp_path / "model")
    assert os.listdir(tmp_path) == ["model"]
    assert_is_the_fixture(osf.load(tmp_path / "model"))


@pytest.mark.parametrize("way", ["as it is", "saved again", "pickled"])
def test_version_2_opens_whole(way, tmp_path):
    e = osf.load(VERSION_2)
    e.save(tmp_path / "again.npz")
    e = {"as it is": e, "saved again": osf.load(tmp_path / "again.npz"), "pickled": pickle.loads(pickle.dumps(e))}[way]
    e = replace(e, samples=4)
    assert e([-1 / 3**0.5, 0]) == pytest.approx([2, 0])  # the second is clipped, from -1
    assert (e.output_range, e.correlation.tolist(), e.groups) == ((0, None), [[1, 0.5], [0.5, 1]], {"both": ("a", "b")})
    assert (e.output_coordinate[0], e.output_coordinate[1].tolist()) == ("time", [1, 2])
    assert e.learners == (("kernel", 0.75), ("series", 0.25))
    assert e.findings == (Finding("noise", "The rows are noisy. Add rows."),)
    assert [a.tolist() for a in (e.strays.rows, e.strays.x, e.strays.y)] == [[2], [[0.5, 1]], [[-9999, 1]]]
    checks, draws = e.cross_validation, e.draws
    assert (checks.actual[1, 0], checks.predicted[0, 0], checks.stray.tolist()) == (-9999, 1.5, [False, True])
    assert (draws.deviations[0] @ draws.loadings).tolist() == [[0.5, 1], [0.25, 0.5]]
    assert [a.tolist() for a in (draws.indices, draws.unresolved, draws.noise)] == [
        [[0, 0], [0, 1]],
        [0.125, 0.25],
        [0.5, 0],
    ]
    assert [a.tolist() for a in draws.dropped] == [[[1, 1]], [[0.5, 0]]]


def test_only_the_newest_version_is_written(tmp_path):
    osf.load(VERSION_1).save(path := tmp_path / "model.npz")
    with np.load(path) as arrays:
        assert arrays["format_version"] == 3


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "model.npz").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(osf.FileError, match="No space"):
        osf.load(VERSION_1).save(path)
    assert (os.listdir(tmp_path), path.read_text()) == (["model.npz"], "old")


def test_a_family_without_a_plugin(tmp_path):
    osf.Expansion(osf.basis(Stretched(3.0), 1), [[1]], [1.0]).save(path := tmp_path / "model.npz")
    with pytest.raises(osf.FileError, match=r"needs a plugin.*stretched"):
        osf.load(path)
    assert osf.load(path, families=[Stretched])(1.0) == pytest.approx(0.5**0.5)


def test_a_newer_version_is_refused(tmp_path):
    with pytest.raises(osf.FileError, match=r"version 99.*Upgrade"):
        osf.load(rewritten(tmp_path / "new.npz", format_version=99))


@pytest.mark.parametrize("length", [0, 10, 500, -30])
def test_a_cut_file_is_damaged(tmp_path, length):
    (path := tmp_path / "cut.npz").write_bytes(VERSION_1.read_bytes()[:length])
    with pytest.raises(osf.FileError, match=r"cut\.npz is damaged"):
        osf.load(path)


@pytest.mark.parametrize("changes", [{"record": json.dumps({})}, {"coefficients": np.ones(1)}, {"indices": "text"}])
def test_wrong_contents_are_damage(tmp_path, changes):
    with pytest.raises(osf.FileError, match="damaged"):
        osf.load(rewritten(tmp_path / "odd.npz", **changes))


def test_a_pickle_is_not_run(tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    with pytest.raises(osf.FileError, match="damaged"):
        osf.load(rewritten(tmp_path / "trap.npz", indices=np.array([Trap()])))
    assert not (tmp_path / "ran").exists()


def test_a_missing_file(tmp_path):
    with pytest.raises(osf.FileError, match="Cannot open"):
        osf.load(tmp_path / "none.npz")
