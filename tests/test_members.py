"""Each member imports only what it declares, and of another member only the public names."""

import ast
import re
import sys
import tomllib
from graphlib import CycleError, TopologicalSorter
from importlib import import_module
from importlib.metadata import packages_distributions
from importlib.util import resolve_name
from pathlib import Path

import pytest

MEMBERS = sorted(file.parent for file in Path(__file__).parents[1].glob("p*/*/pyproject.toml"))
DISTRIBUTIONS = packages_distributions()


def imports(member):
    """Yield each absolute import as a module and the names taken from it. `osf.name` counts as one."""
    for file in member.glob("src/**/*.py"):
        if file.match("orthosift/__init__.py"):  # it names the plugins for type checkers only
            continue
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((alias.name, []) for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module, [alias.name for alias in node.names]
            elif isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == "osf":
                yield "orthosift", [node.attr]


@pytest.mark.parametrize("member", MEMBERS, ids=lambda member: member.name)
def test_a_member_declares_what_it_imports(member):
    project = tomllib.loads((member / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    needs = [
        *project["dependencies"],
        *(n for extra in project.get("optional-dependencies", {}).values() for n in extra),
    ]
    declared = {re.match(r"[\w-]+", need)[0] for need in needs} | {project["name"]}
    tops = {module.partition(".")[0] for module, _ in imports(member)} - sys.stdlib_module_names
    used = {DISTRIBUTIONS.get(top, [top])[0].lower().replace("_", "-") for top in tops}
    assert used <= declared
    assert not [need for need in needs if "<" in need], "an upper cap"


@pytest.mark.parametrize("member", MEMBERS, ids=lambda member: member.name)
def test_a_member_uses_only_public_names_of_the_others(member):
    for module, names in imports(member):
        if module.startswith("orthosift"):
            assert "._" not in module
            assert set(names) <= set(import_module(module).__all__)


def inner_imports(member):
    """Return what each of a member's modules imports from the member, within functions and for types too."""
    source = member / "src"
    files = {".".join(file.relative_to(source).with_suffix("").parts): file for file in source.rglob("*.py")}
    graph = {}
    for name, file in files.items():
        targets = set()
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                targets |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), name.rpartition(".")[0])
                for inner in (f"{base}.{alias.name}" for alias in node.names):
                    is_module = any((source / inner.replace(".", "/")).parent.glob(f"{inner.rpartition('.')[2]}.*"))
                    targets.add(inner if is_module or f"{inner}.__init__" in files else base)
        graph[name.removesuffix(".__init__")] = targets
    return graph


@pytest.mark.parametrize("member", MEMBERS, ids=lambda member: member.name)
def test_a_member_has_no_import_circle(member):
    TopologicalSorter(inner_imports(member)).prepare()


def test_a_circle_through_a_lazy_import_is_found(tmp_path):
    (package := tmp_path / "src" / "made_up").mkdir(parents=True)
    (package / "a.py").write_text("from .b import later")
    (package / "b.py").write_text("def later():\n    from . import a")
    with pytest.raises(CycleError):
        TopologicalSorter(inner_imports(tmp_path)).prepare()
