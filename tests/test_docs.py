"""The Python blocks of each page run, in order, in an empty folder, and print the figures that their comments give.

A comment after `print(...)` is a figure if it holds only numbers, quoted text and punctuation, up to an optional
": explanation". Each number must be right to its last digit, give or take one. After "about", a factor of 2 will do.
"""

import io
import os
import re
import shutil
import subprocess
import sys
from decimal import Decimal
from importlib import import_module
from pathlib import Path
from unittest import mock

import pytest

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
READMES = [ROOT / "README.md", *ROOT.glob("p*/*/README.md")]
MANUAL = sorted(page for page in ROOT.glob("docs/**/*.md") if page.parent.name not in ("tables", "cosine"))
PAGES = [*READMES, *ROOT.glob("docs/*.md")]  # those whose examples run here
INCLUDE_MARK = re.compile(r"\s*-+\s*8\s*<")
INCLUDE = re.compile(r'\s*--8<-- "[^"]+"')
LINK = re.compile(r"\]\((?!https?:)([^)#]+)")
NUMBER = r"(?<![\w.])[-+]?\d+\.?\d*(?:e[-+]?\d+)?"
QUOTED = r""""[^"]*"|'[^']*'"""
FIGURE = re.compile(rf"\s*print\(.*\)  # (?P<about>about )?(?P<figure>(?>{NUMBER}|{QUOTED}|[][(), ])+)(?:: .*)?")


def numbers(text):
    return [Decimal(number) for number in re.findall(NUMBER, re.sub(QUOTED, "", text))]


def agrees(printed, figure, roughly):
    found, shown = numbers(printed), numbers(figure)
    if len(found) != len(shown) or not all(text[1:-1] in printed for text in re.findall(QUOTED, figure)):
        return False
    units = [Decimal(10) ** number.as_tuple().exponent for number in shown]
    for value, number, unit in zip(found, shown, units, strict=True):
        if not number:
            unit = min(units)  # a bare 0 among other numbers is as exact as they are
        slack = unit / 2 if unit == 1 else unit  # a count is exact
        if not (0.5 <= value / number <= 2 if roughly and number else abs(value - number) <= slack):
            return False
    return True


def wrong_figures(text, name):
    """Run a page's examples, and return a sentence for each figure that they do not print."""
    printed = {}

    def record(*values, **options):
        print(*values, **options)
        print(*values, file=printed.setdefault(sys._getframe(1).f_lineno, io.StringIO()))

    names, wrong = {"__name__": "__main__", "print": record}, []
    for block in BLOCK.finditer(text):
        lines_before = text.count("\n", 0, block.start(1))
        exec(compile("\n" * lines_before + block[1], name, "exec"), names)
        for number, line in enumerate(block[1].splitlines(), lines_before + 1):
            output = printed.get(number, io.StringIO()).getvalue().strip()
            if (match := FIGURE.fullmatch(line)) and not agrees(output, match["figure"], bool(match["about"])):
                wrong.append(f"Line {number} prints {output}, not {match['figure']}.")
    return wrong


@pytest.mark.parametrize(
    "page",
    sorted(page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))),
    ids=lambda page: str(page.relative_to(ROOT)),
)
def test_the_examples_run_and_print_their_figures(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert not wrong_figures(page.read_text(encoding="utf-8"), page)


@pytest.mark.parametrize(
    ("line", "right"),
    [
        ("print(3.14159, 1e-17)  # 3.142, 0", True),
        ("print(3.14159, 0.3)  # 3.142, 0", False),
        ("print(3.14159)  # 3.12: the circle's number", False),
        ("print(1904)  # 1905", False),
        ("print(1, 2)  # 1", False),
        ("print(('a', 0.25))  # (\"b\", 0.25)", False),
        ("print(0.0015)  # about 1e-3", True),
        ("print(0.0025)  # about 1e-3", False),
        ("print(7)  # how many of the 12 runs failed", True),
    ],
)
def test_a_wrong_figure_is_found(line, right):
    assert (not wrong_figures(f"```python\n{line}\n```", "page")) == right


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('--8<-- "missing.py"', "could not be found"),
        ("[text](missing.md)", "page does not exist"),
        ("[text](index.md#missing)", "anchor does not exist"),
    ],
    ids=["include", "page", "anchor"],
)
def test_the_build_fails_on_what_is_missing(tmp_path, line, message):
    pytest.importorskip("zensical")
    (tmp_path / "docs").mkdir()
    (tmp_path / "docs" / "index.md").write_text(f"{line}\n")
    (tmp_path / "mkdocs.yml").write_text(f"INHERIT: {ROOT / 'mkdocs.yml'}\nnav: [index.md]\nplugins: []\n")
    command = [sys.executable, "-m", "zensical", "build", "--strict"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode != 0
    assert message in run.stdout + run.stderr


def mangled_includes(text):
    """Return the lines that look like an include, but that the build would show as text."""
    return [line for line in text.splitlines() if INCLUDE_MARK.match(line) and not INCLUDE.fullmatch(line)]


def test_no_include_is_mangled():
    assert mangled_includes('--8<-- "a.py"\n--8 < --"b.py"') == ['--8 < --"b.py"']  # as a code formatter leaves it
    assert not [(page, line) for page in MANUAL for line in mangled_includes(page.read_text(encoding="utf-8"))]


def test_the_navigation_lists_every_page_once():
    listed = re.findall(r"[\w/-]+\.md$", (ROOT / "mkdocs.yml").read_text(encoding="utf-8"), re.MULTILINE)
    assert sorted(ROOT / "docs" / name for name in listed) == MANUAL


def test_the_architecture_picture_and_the_install_page_have_every_member():
    members = {path.parent.relative_to(ROOT) for path in ROOT.glob("p*/*/pyproject.toml")}
    picture, page = ((ROOT / "docs" / name).read_text("utf-8") for name in ("images/architecture.svg", "install.md"))
    assert set(re.findall(r">([\w-]+)[:<]", picture)) == {member.name for member in members}
    assert set(map(Path, re.findall(r"^\| `(p\w+/[\w-]+)`", page, re.MULTILINE))) == members


def test_the_links_of_the_readmes_lead_to_files():
    targets = [readme.parent / path for readme in READMES for path in LINK.findall(readme.read_text(encoding="utf-8"))]
    assert targets
    assert not [target for target in targets if not target.exists()]


@pytest.fixture
def peers_readme(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    with mock.patch.dict(os.environ):  # the import limits every library to one thread
        return import_module("peers.readme")


def test_the_readme_has_the_figures_of_the_tables(peers_readme):
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    assert text == peers_readme.rewritten(text, ROOT / "docs" / "tables"), "Run: ./run python -m peers.readme"


@pytest.mark.parametrize("name", ["peers-score", "peers-seconds", "coverage", "performance-largest"])
def test_a_changed_table_changes_the_readme(peers_readme, tmp_path, name):
    tables = shutil.copytree(ROOT / "docs" / "tables", tmp_path / "tables")
    before, table = peers_readme.figures(tables), tables / f"{name}.md"
    table.write_text(re.sub(r"\d", "7", table.read_text(encoding="utf-8")), encoding="utf-8")
    assert peers_readme.figures(tables) != before
