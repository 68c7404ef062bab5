"""Gradients on their way through black boxes and journals. Six runs fix this cubic only with their gradients."""

import io
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import orthosift as osf
from orthosift_models import AskTell, BlackBox, Program, import_runs, read_journal

INPUTS = {"a": (0, 1), "b": (1, 2)}
OPTIONS = {"budget": 6, "jac": True, "rng": 0, "learners": ["series"]}
pytestmark = pytest.mark.filterwarnings("ignore::orthosift.OrthosiftWarning")


def model(x):
    a, b = x.T
    return a**3 + a * b + b**2, np.stack([3 * a**2 + b, a + 2 * b], axis=-1)


def assert_exact(e):
    x = np.array([[0.1, 1.9], [0.7, 1.2]])
    assert_allclose(e(x), model(x)[0], atol=1e-8)


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_journal_keeps_them_for_the_next_study(vectorized, tmp_path):
    journal, paid = tmp_path / "runs.sqlite", []
    with ThreadPoolExecutor(2) as pool:
        f = BlackBox(model, vectorized, pool, journal, callback=lambda evaluated, _: paid.append(evaluated))
        assert_exact(osf.approximate(f, INPUTS, **OPTIONS))
        assert_exact(osf.approximate(f, INPUTS, **OPTIONS))
        assert paid[-1] == 0
        records = read_journal(journal)
        assert_allclose(records.gradients[:, 0], model(records.x)[1])
        assert_array_equal(f([[0.5, 1.0]]), [1.625])  # without jac, the pair still gives its value
    records.to_csv(text := io.StringIO())
    assert text.getvalue().startswith("id,a,b,y,dy/da,dy/db,status")


def test_a_wrong_shape_loses_no_value(tmp_path):
    with pytest.raises(osf.OrthosiftError, match="gradient has shape"):
        osf.approximate(BlackBox(lambda x: (1.5, [1, 2, 3]), journal=tmp_path / "j"), INPUTS, **OPTIONS)
    assert read_journal(tmp_path / "j").y.tolist() == [1.5]


def test_a_program_prints_them_after_its_outputs(tmp_path):
    code = "a, b = {a}, {b}; print(a**3 + a * b + b**2); print(3 * a**2 + b, a + 2 * b if a < 0.8 else 'nan')"
    program = Program([sys.executable, "-S", "-c", code], outputs=1, directory=tmp_path)
    assert_exact(osf.approximate(BlackBox(program), INPUTS, **OPTIONS))


def test_they_may_be_told_later_and_in_parts(tmp_path):
    lab = AskTell(tmp_path / "runs.sqlite")
    batch = lab.ask(INPUTS, **OPTIONS)
    y, gradients = model(batch.x)
    lab.tell(batch.ids, y)
    assert "gradients" in [finding.kind for finding in lab.ask(INPUTS, **OPTIONS).result.findings]
    assert lab.tell(batch.ids, y, jac={"b": gradients[:, 1]}).new == 6
    assert lab.tell(batch.ids, y, jac={"a": gradients[:, 0]}).new == 6
    assert lab.tell(batch.ids, (y, gradients)).new == lab.tell(batch.ids, y).new == 0
    assert_exact(lab.ask(INPUTS, **OPTIONS).result)


def test_they_follow_their_outputs_order(tmp_path):
    journal = tmp_path / "runs.sqlite"
    import_runs(journal, INPUTS, [[0, 1]], [[1, 2]], outputs=["u", "v"])
    import_runs(journal, INPUTS, [[1, 2]], [[4, 3]], outputs=["v", "u"], jac=[[[7, 8], [5, 6]]])
    assert_array_equal(read_journal(journal).gradients, [np.full((2, 2), np.nan), [[5, 6], [7, 8]]])
