import csv
from pathlib import Path

import pytest
from matplotlib.image import imread

import orthosift as osf
from orthosift_problems import experiments, problem
from orthosift_problems.experiments import _log, _plans, _run
from orthosift_problems.experiments._measure import Outcome


@pytest.mark.parametrize("plan", _plans.PLANS.values(), ids=_plans.PLANS)
def test_every_size_covers_every_variant(plan):
    assert list(plan.curves) == list(plan.boxes) == ["MC", "R1L", "MR1L", "cMC", "cMR1L"]
    assert all(plan.shared in grid.extensions for grid in plan.curves.values())
    assert plan.box_repeats >= plan.repeats


def test_a_run_leaves_pictures_tables_and_rows_and_lists_what_was_refused(tmp_path, monkeypatch, capsys):
    def measure(setting, seed, measure=_run.measure):
        if setting[:3] in (("R1L", 4, 16), ("MC", 3, 8)):
            raise osf.LimitError("too large")
        return measure(setting, seed)

    monkeypatch.setattr(_run, "measure", measure)
    monkeypatch.setattr(_run, "_DOTS_AN_INCH", 50)
    reports = []
    written = experiments.run(tmp_path / "new", "tiny", progress=reports.append)
    assert capsys.readouterr() == ("", "")
    assert sorted(written) == sorted(tmp_path.glob("new/*/*"))
    assert reports[-1].done == reports[-1].total
    assert [imread(path).std() > 0.05 for path in written if path.suffix == ".png"] == [True] * 4

    texts = {path.stem.removeprefix("experiments-"): path.read_text() for path in written if path.suffix != ".png"}
    assert "R1L at N = 4, s = 16; MC at N = 3, s = 8." in texts["setup"]
    assert "nan" not in texts["methods"] + texts["reliability"]
    rows = list(csv.DictReader(texts["runs"].splitlines()))
    assert sum(int(row["samples"]) for row in rows) == reports[-1].samples

    f = problem("chebyshev-9d")
    e = osf.detect(f, f.basis, f.space(4), 16, threshold=1e-12, method="multilattice", strategy="dyadic", rng=0)
    ratio = f.errors(e).index_set / f.best_error(16, f.space(4))
    assert f"| dyadic | cMR1L | 4 | 16 | {ratio:.4f} | {e.samples:,} |" in texts["strategies"]


def test_bad_calls_fail_before_any_run(tmp_path, monkeypatch):
    monkeypatch.setattr(_run, "measure", None)
    (tmp_path / "file").touch()
    with pytest.raises(osf.ArgumentError, match="quick"):
        experiments.run(tmp_path, "huge")
    with pytest.raises(osf.ArgumentTypeError, match="progress"):
        experiments.run(tmp_path, progress="yes")
    with pytest.raises(osf.FileError, match="another folder"):
        experiments.run(tmp_path / "file")
    monkeypatch.setattr(_run, "find_spec", lambda name: None)
    with pytest.raises(osf.OrthosiftError, match="pip install matplotlib"):
        experiments.run(tmp_path)


def test_the_largest_settings_have_fewer_repeats():
    counts = _plans.PLANS["full"].counts()
    assert [counts[_plans.Setting("MR1L", 13, 2**exponent)] for exponent in (12, 13, 17)] == [10, 3, 1]


def test_interrupted_experiments_go_on_where_they_stopped(tmp_path, monkeypatch):
    made, plan, path = [], _plans.PLANS["tiny"], tmp_path / "runs.csv"

    def measure(setting, seed):
        made.append((setting, seed))
        if len(made) == 20:
            raise KeyboardInterrupt
        return Outcome(*[setting.sparsity + seed / 3] * 7)

    def run(resume=True):
        return _run._measure_all(plan, _log.Log(path, resume), lambda progress: None)

    monkeypatch.setattr(_run, "measure", measure)
    with pytest.raises(KeyboardInterrupt):
        run()
    path.write_bytes(path.read_bytes()[:-1])  # the last row is torn
    resumed, total = run(), sum(plan.counts().values())
    assert len(made) == total + 2
    assert run() == resumed
    assert len(made) == total + 2
    assert run(resume=False) == resumed
    assert len(made) == 2 * total + 2


@pytest.mark.parametrize(("machine", "runs"), [("a machine", 1), ("another", 0)])
def test_a_stored_table_of_runs_counts_on_its_own_machine_and_is_kept(tmp_path, monkeypatch, machine, runs):
    stored = (Path(__file__).parent / "fixtures" / "experiments-runs-1.csv").read_text()
    (tmp_path / "runs.csv").write_text(stored)
    monkeypatch.setattr(_log, "describe_machine", lambda: machine)
    log = _log.Log(tmp_path / "runs.csv", resume=True)
    assert log.runs == dict([((("MC", 5, 4, "one-by-one"), 2), (0.9, 0.91, 0.03, 0.02, 0.01, 1500, 0.25))][:runs])
    assert (tmp_path / "runs.csv").read_text() == stored
