"""orthosift new: the names that it takes, and the folder that it writes. tests/test_new_plugins.py installs them."""

import ast
import json
import tomllib
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from orthosift_cli._new_plugin import KINDS, plugin_files

WORD = st.text("aZ09", min_size=1, max_size=9)


def test_the_folder_is_written_and_the_next_steps_are_told(succeeds):
    ending = succeeds("new basis haar")
    assert "cd haar" in ending.err
    assert sorted(path.relative_to("haar").as_posix() for path in Path("haar").rglob("*") if path.is_file()) == [
        ".gitignore",
        "README.md",
        "asv.conf.json",
        "benchmarks/__init__.py",
        "benchmarks/workloads.py",
        "pyproject.toml",
        "src/orthosift_basis_haar/__init__.py",
        "tests/test_conformance.py",
    ]


@settings(max_examples=10)
@given(st.sampled_from(KINDS), st.lists(WORD, min_size=1, max_size=3).map(lambda words: "Q" + "-".join(words)))
@example("method", "class")
@example("strategy", "None")
@example("learner", "numpy")
def test_any_name_that_is_taken_gives_well_formed_files(kind, name):
    name = name.replace("-", "_") if kind == "goal" else name
    texts = plugin_files(kind, name)
    project = tomllib.loads(texts["pyproject.toml"])["project"]
    (module,) = project["entry-points"]["orthosift"].values()
    assert module.isidentifier()
    assert json.loads(texts["asv.conf.json"])["project"] == project["name"]
    for path in (f"src/{module}/__init__.py", "tests/test_conformance.py", "benchmarks/workloads.py"):
        assert name in [node.value for node in ast.walk(ast.parse(texts[path])) if isinstance(node, ast.Constant)]


@pytest.mark.parametrize(
    "name", ["", "2d", "my basis", "a--b", "a-", "a.b", "../up", "in/side", 'say"', "häar", "haar\n", "x" * 33]
)
def test_a_bad_name_is_refused_with_the_rule(refused, name):
    assert "letters and digits" in refused("new basis", name)
    assert not list(Path().iterdir())


def test_an_unknown_kind_is_answered_with_the_known_ones(refused):
    assert "'basis', 'method', 'strategy', 'learner'" in refused("new solver haar")


@pytest.mark.parametrize(
    ("line", "owner"),
    [
        ("basis fourier", "orthosift-basis-fourier"),
        ("basis Mixed", "orthosift-basis-mixed"),
        ("basis labels", "orthosift-basis-mixed"),
        ("method lattice", "orthosift-method-lattice"),
        ("strategy one_by_one", "orthosift-strategy-one-by-one"),
        ("goal probability", "orthosift-goal-probability"),
        ("learner series", "orthosift-learner-series"),
    ],
)
def test_a_name_of_an_installed_plugin_is_refused(refused, line, owner):
    assert f"taken by the installed plugin {owner}." in refused(f"new {line}")
    assert not list(Path().iterdir())


@pytest.mark.parametrize("name", ["my-goal", "class", "fit", "model"])
def test_a_goal_needs_a_name_that_python_and_a_study_leave_free(refused, name):
    assert "Choose another name" in refused("new goal", name)


def test_a_name_of_another_kind_is_free(succeeds):
    succeeds("new learner fourier")
    assert Path("fourier/src/orthosift_learner_fourier/__init__.py").is_file()


@pytest.mark.parametrize("path", ["haar", "haar/README.md"])
def test_nothing_is_overwritten(refused, path):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text("mine")
    assert "haar exists" in refused("new basis haar")
    assert [file.read_text() for file in Path().rglob("*") if file.is_file()] == ["mine"]


def test_a_full_disk_leaves_no_half_folder(refused, monkeypatch):
    def full(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_text", full)
    assert "Cannot write haar: No space left on device" in refused("new basis haar")
    assert not list(Path().iterdir())
