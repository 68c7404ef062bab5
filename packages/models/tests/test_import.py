"""Runs from elsewhere enter a journal all together, or not at all."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orthosift as osf
from orthosift_models import AskTell, BlackBox, Told, import_runs, read_journal

INPUTS = {"a": (0, 1), "b": (0, 2)}
X = np.random.default_rng(0).random((12, 2))
Y = X[:, 0] + 3 * X[:, 1]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "j"


def test_a_study_uses_imported_runs_and_pays_only_for_the_rest(path):
    assert import_runs(path, INPUTS, {"b": X[:, 1], "a": X[:, 0]}, Y) == Told(12, 0, 0, 0)
    paid = []
    f = BlackBox(lambda x: paid.append(x) or x[0] + 3 * x[1], journal=path)
    e = osf.approximate(f, INPUTS, 20, rng=0)
    assert e.mean == pytest.approx(3.5)
    assert len(paid) == e.samples - 12 <= 8


@given(st.lists(st.lists(st.integers(0, 11), max_size=8), min_size=1, max_size=3))
def test_repeated_rows_count_once_even_after_a_spreadsheet(tmp_path_factory, parts):
    path, seen = tmp_path_factory.mktemp("parts") / "j", set()
    for digits, rows in zip((17, 15, 16), parts, strict=False):
        rounded = np.vectorize(lambda value, digits=digits: float(f"{value:.{digits}g}"), [float])
        new = len({*rows} - seen)
        assert import_runs(path, INPUTS, rounded(X[rows]), rounded(Y[rows])) == Told(new, len(rows) - new, 0, 0)
        seen |= {*rows}
    np.testing.assert_allclose(sorted(read_journal(path).y), sorted(Y[list(seen)]), rtol=1e-14)


def test_a_failure_is_recorded_but_gives_way_to_a_value(path):
    told = import_runs(path, INPUTS, X[[0, 0, 1, 1, 2]], [np.nan, 1, 2, np.nan, np.inf], causes=[*"abcde"])
    assert (told, read_journal(path).causes) == (Told(3, 2, 1, 0), ("", "", "e"))
    assert import_runs(path, INPUTS, X[:3], [np.nan, 2, 3], replace=True) == Told(1, 2, 0, 0)
    assert read_journal(path).y.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"x": X[[5, 0]]}, "point in row 2 already has the result.*replace=True"),
        ({"x": X[[5, 0]], "row_names": ["line 7", "line 9"]}, "point in line 9 already"),
        ({"replace": True, "replicate": True}, "Choose one"),
        ({"x": [X[5], [0.5, 2.5]]}, r"first row 2, where b=2.5 is not in \[0, 2\]"),
        ({"x": [X[5], [np.nan, 1]]}, "no value of a in row 2"),
        ({"x": {"a": [0, 1]}}, "no value of b in row 1"),
        ({"x": [X[5], ["wide", 1]]}, "its column a"),
        ({"x": np.ones((2, 3))}, r"shape \(n, 2\)"),
        ({"y": [1]}, "2 points, but y has shape"),
        ({"y": [[1, 2], [3, 4]]}, "same outputs every time"),
        ({"inputs": INPUTS | {"b": (0, 3)}}, "belongs to other inputs"),
    ],
)
def test_one_bad_row_keeps_all_out(path, changes, message):
    import_runs(path, INPUTS, X[:2], Y[:2])
    before = path.read_bytes()
    with pytest.raises(osf.OrthosiftError, match=message):
        import_runs(path, **{"inputs": INPUTS, "x": X[5:7], "y": [1, 2]} | changes)
    assert path.read_bytes() == before


def test_a_refused_table_leaves_no_journal(path):
    with pytest.raises(osf.ArgumentError, match="outside"):
        import_runs(path, INPUTS, [[0, 3]], [1])
    assert not path.exists()


def test_different_values_at_one_point_are_replicates(path):
    assert import_runs(path, INPUTS, X[[0, 0, 1]], [1, 2, 7]) == Told(3, 0, 0, 0)
    assert import_runs(path, INPUTS, X[[0, 0, 0]], [2, 3, 1]) == Told(1, 2, 0, 0)  # the table has grown
    assert import_runs(path, INPUTS, X[[0]], [4], replicate=True) == Told(1, 0, 0, 0)
    with pytest.raises(osf.ArgumentError, match="not clear which to replace"):
        import_runs(path, INPUTS, X[[0]], [5], replace=True)
    records = read_journal(path)
    assert sorted(records.y[(records.x == X[0]).all(axis=1)]) == [1, 2, 3, 4]
    f = BlackBox(lambda x: 1 / 0, journal=path)
    assert len(f.begin(osf.basis("mixed", inputs=INPUTS)).y) == 5
    assert f(X[:2]).tolist() == [1, 7]


def test_replace_overwrites(path):
    import_runs(path, INPUTS, X[:2], [1, 2])
    assert import_runs(path, INPUTS, X[:2], [1, 5], replace=True) == Told(1, 1, 0, 0)
    assert read_journal(path).y.tolist() == [1, 5]


def test_an_import_answers_points_that_were_asked_for(path):
    batch = AskTell(path).ask(INPUTS, 20)
    assert import_runs(path, INPUTS, batch.x[:3], [1, 2, 3]) == Told(3, 0, 0, len(batch.ids) - 3)
    assert np.array_equal(AskTell(path).ask(INPUTS, 20).ids, batch.ids[3:])


def test_data_frames_with_labels_and_named_outputs(path):
    pd = pytest.importorskip("pandas")
    inputs = {"metal": ["steel", "brass"], "load": (0, 2)}
    table = pd.DataFrame({"load": [1, 2], "metal": ["brass", "steel"], "lift": [1, 2], "drag": [3, 4]})
    import_runs(path, inputs, table[:1], table[["lift", "drag"]][:1])
    import_runs(path, inputs, table[1:], table[["drag", "lift"]][1:])
    records = read_journal(path)
    assert (records.x.tolist(), records.y.tolist()) == ([[1, 1], [0, 2]], [[1, 3], [2, 4]])
    assert records.outputs == ("lift", "drag")
