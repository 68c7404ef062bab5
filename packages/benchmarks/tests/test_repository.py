"""The commands, on a plugin in a repository of its own. No time is judged here."""

import json
import os
import re
import subprocess
import sys

import pytest

from orthosift_benchmarks.__main__ import _main

PROJECT = """
[build-system]
requires = ["hatchling"]
build-backend = "hatchling.build"
[project]
name = "tiny"
version = "1"
[project.entry-points.orthosift]
tiny = "tiny"
[tool.hatch.build]
include = ["tiny.py"]
"""
FAMILY = """
from orthosift.plugin import hookimpl
from orthosift_basis_fourier import Fourier

class Tiny(Fourier):
    name = "tiny"

@hookimpl
def orthosift_families():
    return [Tiny]
"""
WORKLOADS = """
from orthosift_benchmarks import Workload

class Count(Workload):
    needs = ["basis:tiny"]
    time_run = track_peak_memory = track_error = None

    def run(self):
        import tiny
        print("This is no answer.")
        return tiny.SAMPLES

    def samples(self, result):
        return result

def track_square(n):
    return n * n

track_square.params = [2, 3]
"""
CONFIGURATION = {
    "version": 1,
    "project": "tiny",
    "repo": ".",
    "branches": ["HEAD"],
    "plugins": [".orthosift_benchmarks.asv_plugin"],
    "environment_type": "orthosift",
    "launch_method": "forkserver" if os.name == "posix" else "spawn",
    "env_dir": ".asv/env",
    "results_dir": ".asv/results",
    "html_dir": ".asv/html",
}
COMMAND = sys.executable, "-m", "orthosift_benchmarks"
ASV = sys.executable, "-m", "asv"


class Repository:
    def __init__(self, home):
        self.folder = home / "tiny"
        self.folder.mkdir()
        self._variables = os.environ | {"HOME": str(home), "USERPROFILE": str(home)}  # asv describes the machine there
        (home / ".gitconfig").write_text("[user]\nname = test\nemail = test@example.invalid\n")

    def run(self, *command, status=0):
        done = subprocess.run(command, cwd=self.folder, env=self._variables, capture_output=True, text=True)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    def commit(self, subject, source):
        (self.folder / "tiny.py").write_text(source)
        self.run("git", "add", "tiny.py", "pyproject.toml")
        self.run("git", "commit", "--allow-empty", "-m", subject)


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """Five commits: one without the family, two that take 100 samples, and two that take 150."""
    made = Repository(tmp_path_factory.mktemp("home"))
    (made.folder / "benchmarks").mkdir()
    texts = {"pyproject.toml": PROJECT, "asv.conf.json": json.dumps(CONFIGURATION)}
    for name, text in (texts | {"benchmarks/__init__.py": "", "benchmarks/tried.py": WORKLOADS}).items():
        (made.folder / name).write_text(text)
    made.run("git", "init")
    made.commit("Start", "")
    for subject, samples in [("Add it", 100), ("Rest", 100), ("<script>Take more</script>", 150), ("Rest", 150)]:
        made.commit(subject, f"{FAMILY}\nSAMPLES = {samples}\n")
    (made.folder / "tiny.py").write_text("raise RuntimeError('The working tree is measured.')")
    return made


def test_the_published_dashboard_shows_the_history_and_its_regression(repository, tmp_path):
    assert "Uncommitted changes are not measured" in repository.run(*COMMAND, "history", "--last", "5")
    repository.run("git", "init", "--bare", tmp_path)
    repository.run("git", "remote", "add", "origin", tmp_path)
    repository.run(*ASV, "gh-pages", "--rewrite")
    page = repository.run("git", "-C", tmp_path, "show", "gh-pages:index.html")

    assert re.findall(r"<title>(\d+) at", page) == ["4"] * 5 + ["9"] * 5 + ["100", "100", "150", "150"]
    (row,) = re.search(r"(?s)<table>.*?</table>", page)[0].split("<tr>")[2:]
    cells = re.sub(r"<.*?>", " ", row).split()
    assert cells[:5] == ["tried.Count", "samples", "100", "150", "1.5"]
    assert "&lt;script&gt;Take more" in row
    assert "<script" not in page
    published = repository.run("git", "-C", tmp_path, "ls-tree", "--name-only", "gh-pages").split()
    assert set(re.findall(r'(?:href|src)="([^#].*?)"', page)) <= set(published)


def test_a_run_that_skips_everything_fails(repository):
    first = "HEAD~4^!"
    output = repository.run(*COMMAND, "history", "--range", first, "--bench", "Count", status=1)
    assert re.search(r"Every benchmark was skipped.*\n +No plugin offers basis:tiny", output)
    assert "No plugin offers basis:tiny" in repository.run(*ASV, "run", first, "-b", "Count", "-e", "-n", status=2)


def test_compare_fails_only_across_the_regression(repository):
    assert "No figure has grown" in repository.run(*COMMAND, "compare")
    output = repository.run(*COMMAND, "compare", "--base", "HEAD~2", status=1)
    assert "tried.Count: samples has grown from 100 to 150 (1.50 times)" in output


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["compare", "--base", "nowhere"], 1, "has no commit nowhere"),
        (["history", "--range", "HEAD..HEAD"], 1, "holds no commit"),
        (["history", "--config", "other.json"], 2, "There is no other.json"),
    ],
)
def test_bad_input_is_named(repository, monkeypatch, capsys, arguments, status, message):
    monkeypatch.chdir(repository.folder)
    monkeypatch.setattr(sys, "argv", ["orthosift_benchmarks", *arguments])
    monkeypatch.setattr("orthosift_benchmarks._history._machine", lambda: "test")  # it would write to the home folder
    with pytest.raises(SystemExit) as raised:
        _main()
    code = raised.value.code  # Python prints a text, and exits with 1
    assert (1 if isinstance(code, str) else code) == status
    assert message in f"{code} {capsys.readouterr().err}"
