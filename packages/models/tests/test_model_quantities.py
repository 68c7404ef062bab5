"""Named quantities: from a model, through a journal, and out of a program's text."""

import numpy as np
import pytest

import orthosift as osf
from orthosift_models import AskTell, BlackBox, Program, import_runs, read_journal
from orthosift_models._quantities import Reader
from orthosift_models._worker import RunFailed

INPUTS, X = {"a": (0, 1), "b": (0, 1)}, np.random.default_rng(0).random((8, 2))
NAMES = ("stress", "tip[0]", "tip[1]")


def beam(x):
    found = {"stress": 1e8 * x[0], "tip": [x[1], 2 * x[1]]}
    return dict(reversed(found.items())) if x[0] != X[0, 0] else found


def test_a_dict_in_any_order_reaches_the_journal_and_the_result(tmp_path):
    with osf.Sampler(BlackBox(beam, journal=tmp_path / "j"), osf.plugin.as_basis(INPUTS)) as sampler:
        assert np.array_equal(sampler(X), X[:, [0, 1, 1]] * [1e8, 1, 2])
    assert sampler.output_names == read_journal(tmp_path / "j").outputs == NAMES
    f, options = BlackBox(beam, journal=tmp_path / "j"), {"learners": ["series"], "output_names": ["tip", "stress"]}
    e = osf.approximate(f, INPUTS, 20, units={"tip": "m"}, **options)
    assert [(each.name, each.unit) for each in e.quantities] == [("stress", None), ("tip", "m")]
    assert e.mean == pytest.approx([5e7, 0.5, 1])


def test_gradients_follow_their_quantities(tmp_path):
    def model(x):
        y = dict(sorted(beam(x).items(), reverse=bool(x[0] > 0.5)))
        return y, {"stress": [1e8, 0], "tip": [[0, 1], [0, 2]]}

    e = osf.approximate(BlackBox(model), INPUTS, 8, jac=True, learners=["series"], rng=0)
    assert e.output("tip").gradient([0.5, 0.5]) == pytest.approx(np.array([[0, 1], [0, 2]]), abs=1e-6)


def test_quantities_that_change_are_refused():
    with pytest.raises(osf.ModelError, match="gave 'c' at"):
        BlackBox(lambda x: {"a": 1, "b" if x[0] == X[0, 0] else "c": 2})(X)


def test_told_and_imported_dicts_are_matched_by_quantity(tmp_path):
    import_runs(tmp_path / "j", INPUTS, X[:1], [[1, 2, 3]], outputs=["tip[0.5]", "tip[1.5]", "stress"])
    lab = AskTell(tmp_path / "j")
    ids = lab.ask(INPUTS, 20, learners=["series"]).ids[:1]
    lab.tell(ids, {"stress": [6], "tip": [[4, 5]]})
    records = read_journal(tmp_path / "j")
    assert records.y[records.status == "done"].tolist() == [[1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize(
    ("where", "text", "expected"),
    [
        ({"key": "stress"}, "stress = 1\nstress = 2.5D+00 Pa at node 3\nmax stress = 9\nstress is fine", 2.5),
        ({"key": "max stress:"}, "  max  stress [MPa] ....  -1.5e2\r\n", -150),
        ({"key": "stress"}, "Maximum stress: 4", 4),
        ({"key": "b"}, "a=1, b=2, ab=3", 2),
        ({"key": "f"}, "f,12.5\n", 12.5),
        ({"key": "w"}, '{"f": 1, "w": [1,2,\n 3.5]}', [1, 2, 3.5]),
        ({"key": "f"}, '{"w": [1], "f": 7}', 7),
        ({"pattern": r"f1=(\S+)"}, "f1=3 f2=4", 3),
        ({"column": "w"}, "x w\n0 9\nagain\n# x [m] w [mm]\n-----\n0 1\n1 2\n\nt u\n5 6\nDone", [1, 2]),
        ({"column": "tip w"}, "x   tip w\nm   mm\n0 1\n1 2", [1, 2]),
        ({"column": "w"}, '"x","w"\n0,1\n1,2\n', [1, 2]),
        ({"column": "w"}, "| x | w |\n|---|---|\n| 0 | 1 |\n| 1 | 2 |", [1, 2]),
        ({"column": 1}, "0.0 1\n0.5 2", [1, 2]),
    ],
)
def test_a_quantity_is_found_in_text(where, text, expected):
    assert Reader(**where).read("q", text) == {"q": expected}


@pytest.mark.parametrize(
    ("where", "text", "message"),
    [
        ({"key": "stress"}, "min stress = 1\nmax stress = 2", "'max stress' or 'min stress'"),
        ({"key": "stress"}, "stress = 1\nstress = diverged", "'diverged'"),
        ({"key": "stress"}, "stress =\n12 nodes", "in place of a number"),
        ({"key": "stress"}, "stress = 1,5 MPa", "one number or two"),
        ({"key": "stress"}, "distress = 1", "no key"),
        ({"column": "w"}, "x;w\n0,5;1,5", "no table"),
        ({"column": 1}, "0,5 1,5", "may be decimal"),
        ({"column": "w"}, "x w\n0 1\n1", "differ in length"),
        ({"column": "w", "along": "x"}, "x w\n0 1\n0 2", "twice"),
    ],
)
def test_doubtful_text_fails_the_run(where, text, message):
    with pytest.raises(RunFailed, match=message):
        Reader(**where).read("q", text)


def test_a_program_gives_its_quantities_from_several_files(tmp_path):
    script = "echo stress = {a}; printf 'x,w\\n0,0\\n0.25,{b}\\n' > curve.csv"
    quantities = {"stress": {"key": "stress"}, "tip": {"column": "w", "along": "x", "file": "curve.csv"}}
    program = Program(["sh", "-c", script], quantities=quantities, directory=tmp_path, names=["a", "b"])
    assert program([2, 3]) == {"stress": 2, "tip[x=0]": 0, "tip[x=0.25]": 3}
    with pytest.raises(osf.ModelError, match="NaN"):
        program([2, np.nan])


@pytest.mark.parametrize(
    "entry", ["w", {}, {"colum": "w"}, {"key": "a", "column": "w"}, {"key": 1}, {"key": "a", "file": "../b"}]
)
def test_wrong_quantities_are_refused_before_any_run(entry):
    with pytest.raises(osf.ArgumentError, match="uantit"):
        Program(["true"], quantities={"q": entry})
