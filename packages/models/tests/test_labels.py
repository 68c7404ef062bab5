"""A function gets a label's position. A program, a table and whoever is asked get the label itself."""

import io
import shutil
from pathlib import Path

import numpy as np
import pytest

import orthosift as osf
from orthosift.plugin import as_basis
from orthosift_models import AskTell, BlackBox, Program, read_journal

INPUTS = {"metal": {"steel": 0.5, "2": 0.25, "=cast {load}": 0.25}, "load": (0, 2)}
X = np.array([[0, 0.5], [1, 1.5], [2, 2]])


def run(model, journal, inputs=INPUTS):
    with osf.Sampler(BlackBox(model, journal=journal), as_basis(inputs)) as sampler:
        return sampler(X).tolist()


@pytest.fixture
def lab(tmp_path):
    lab = AskTell(tmp_path / "j")
    with pytest.raises(osf.Pending), osf.Sampler(lab, as_basis(INPUTS)) as sampler:
        sampler(X)
    return lab


def test_a_program_gets_the_label_in_its_arguments_and_templates(tmp_path):
    (tmp_path / "deck").write_text("{metal}|{load}\n")
    command = ["sh", "-c", 'printf "%s|" "$0" | cat - deck >> ../../seen; echo 1', "{metal}"]
    run(Program(command, template="deck", directory=tmp_path), tmp_path / "j")
    assert (tmp_path / "seen").read_text().splitlines() == ["steel|steel|0.5", "2|2|1.5", "=cast {load}|=cast {load}|2"]


def test_a_function_gets_the_position(tmp_path):
    assert run(list, tmp_path / "j") == X.tolist()


def test_ask_gives_labels(lab):
    assert {name: column.tolist() for name, column in lab.waiting.columns.items()} == {
        "metal": ["steel", "2", "=cast {load}"],
        "load": [0.5, 1.5, 2],
    }
    assert np.array_equal(lab.waiting.x, X)


@pytest.mark.parametrize(
    "x", [X[:2], [["steel", 0.5], ["2", 1.5]], {"load": [0.5, 1.5], "metal": ["steel", "2"]}, {"metal": [0, np.nan]}]
)
def test_tell_takes_labels_or_positions(lab, x):
    assert lab.tell([1, 2], [3, 4], x).new == 2


@pytest.mark.parametrize(
    ("metal", "message"),
    [("2", "has metal=2, but that id was asked at steel"), ("Steel", r"no label 'Steel'.*\['steel'"), (0.3, "at pos")],
)
def test_tell_refuses_another_label(lab, metal, message):
    with pytest.raises(osf.ArgumentError, match=f"{message}.*Nothing was recorded"):
        lab.tell([1], [3], [[metal, 0.5]])


@pytest.mark.parametrize(
    "metal",
    [{"2": 0.5, "steel": 0.25, "=cast {load}": 0.25}, {"steel": 0.4, "2": 0.35, "=cast {load}": 0.25}, ["steel", "2"]],
    ids=["order", "probabilities", "fewer"],
)
def test_a_journal_refuses_other_labels(tmp_path, metal):
    run(sum, tmp_path / "j")
    with pytest.raises(osf.FileError, match="other inputs: metal is"):
        run(sum, tmp_path / "j", INPUTS | {"metal": metal})


def test_version_2_is_read_and_resumed(tmp_path):
    shutil.copy(Path(__file__).parent / "fixtures" / "journal-version-2.sqlite", tmp_path / "j")
    records = read_journal(tmp_path / "j")
    assert records.labels == {"metal": ("steel", "2", "=cast {load}")}
    records.to_csv(table := io.StringIO())
    assert table.getvalue().splitlines() == [
        "id,metal,load,y,status,cause",
        "1,steel,0.5,10.0,done,",
        "2,'=cast {load},2.0,30.0,done,",
    ]
    assert run(sum, tmp_path / "j") == [[10], [2.5], [30]]
