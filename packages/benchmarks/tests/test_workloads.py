"""The figures of a workload, and what happens without its plugin."""

import subprocess
import sys

import numpy as np
import pytest

import orthosift as osf
from orthosift_benchmarks import BasisWorkload, LearnerWorkload, MethodWorkload, StrategyWorkload, Workload
from orthosift_benchmarks._skips import LOG_VARIABLE, causes


def ready(base, **attributes):
    workload = type("Tried", (base,), attributes)()
    workload.setup()
    return workload


def test_the_default_recovers_a_series_in_haars_local_functions():
    workload = ready(BasisWorkload, basis="wavelet", make_basis=lambda self: osf.basis("wavelet", 4, order=1))
    assert workload.track_error() < 1e-4


@pytest.mark.parametrize(
    ("base", "attributes", "method", "strategy"),
    [
        (MethodWorkload, {"method": "lattice"}, "lattice", "one-by-one"),
        (StrategyWorkload, {"strategy": "dyadic"}, "multilattice", "dyadic"),
    ],
)
def test_samples_and_error_are_those_of_detect_with_the_named_plugin(base, attributes, method, strategy):
    workload = ready(base, extension=4, sparsity=20, **attributes)
    f, sizes = workload.f, []

    def counted(x):
        sizes.append(len(x))
        return f(x)

    expansion = osf.detect(counted, f.basis, f.space(4), 20, method=method, strategy=strategy, rng=0)
    assert workload.track_samples() == sum(sizes)
    assert workload.track_error() == pytest.approx(f.error(expansion))


def test_a_learner_is_judged_at_fresh_points():
    few, many = (ready(LearnerWorkload, learner="kernel", problem="ishigami", rows=rows) for rows in (20, 100))
    assert (few.track_samples(), many.track_samples()) == (20, 100)
    assert few.track_error() > 0.2  # though it passes through its rows
    assert many.track_error() < few.track_error() / 2


def test_the_peak_memory_is_that_of_the_run_alone():
    def prepare(self):
        self.kept = np.ones(3_000_000)

    workload = ready(Workload, prepare=prepare, run=lambda self: np.ones(1_000_000).sum())
    assert workload.track_peak_memory() == pytest.approx(8e6, rel=0.01)


def test_rounding_errors_count_as_equal_and_nan_fails():
    workload = ready(Workload, run=lambda self: 3e-16, error=lambda self, result: result)
    assert workload.track_error() == 1e-12
    with pytest.raises(osf.OrthosiftError, match="not finite"):
        ready(Workload, run=lambda self: np.nan, error=lambda self, result: result).track_error()


def test_a_missing_plugin_fails_unless_the_skip_is_logged(tmp_path, monkeypatch):
    with pytest.raises(osf.OrthosiftError, match=r"No plugin offers basis:haar\. On offer: .*basis:legendre"):
        ready(BasisWorkload, basis="haar")
    monkeypatch.setenv(LOG_VARIABLE, str(tmp_path / "log"))
    monkeypatch.setenv("ASV_COMMIT", "abc")
    with pytest.raises(NotImplementedError):
        ready(BasisWorkload, basis="haar")
    assert "basis:haar" in causes(tmp_path / "log", "abc")[0]
    assert causes(tmp_path / "log", "another") == []


def test_a_plugin_that_fails_to_load_is_no_reason_to_skip(tmp_path, monkeypatch):
    (metadata := tmp_path / "broken-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Name: broken\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text("[orthosift]\nbroken = no_such_module\n")
    monkeypatch.setenv(LOG_VARIABLE, str(tmp_path / "log"))
    script = "import orthosift_benchmarks as b; type('Haar', (b.BasisWorkload,), {'basis': 'haar'})().setup()"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert "OrthosiftError: No plugin offers basis:haar. broken failed to load" in done.stderr


def test_unfinished_code_is_not_taken_for_a_skip():
    def run(self):
        raise NotImplementedError

    with pytest.raises(RuntimeError, match="not implemented") as raised:
        ready(Workload, run=run)
    assert not isinstance(raised.value, NotImplementedError)
