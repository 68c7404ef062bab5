"""The package of a new plugin: its names, and its files from the templates."""

from __future__ import annotations

import keyword
import re
from importlib.resources import files
from string import Template

import orthosift as osf

from ._study import STUDY_KEYS
from ._terminal import quoted

KINDS = ("basis", "method", "strategy", "learner", "goal")

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*")
_LONGEST_NAME = 32  # characters: keeps every line of the templates within the width that they declare
_TEMPLATES = files(__package__) / "_templates"


def plugin_files(kind: str, name: str) -> dict[str, str]:
    """Return the text of each file by its path in the new folder, or refuse the name.

    >>> [path for path in plugin_files("basis", "My-Haar") if path.startswith("src")]
    ['src/orthosift_basis_my_haar/__init__.py']
    """
    if not _NAME.fullmatch(name) or len(name) > _LONGEST_NAME:
        raise osf.ArgumentError(
            f"{quoted(name)} cannot name a plugin. Use up to {_LONGEST_NAME} ASCII letters and digits, with a letter "
            f"first and single hyphens or underscores between words, as in my-{kind}."
        )
    if kind == "goal" and (not name.isidentifier() or keyword.iskeyword(name)):
        raise osf.ArgumentError(f"A goal is called as orthosift.{name}, which Python cannot read. Choose another name.")
    distribution = f"orthosift-{kind}-{_normalised(name)}"
    _check_free(kind, name, distribution)
    # The prefix of the module and the suffix of the class keep both apart from Python's keywords.
    module = distribution.replace("-", "_")
    class_name = "".join(word[0].upper() + word[1:] for word in re.split("[-_]", name)) + kind.capitalize()
    fields = {"kind": kind, "name": name, "distribution": distribution, "module": module, "class_name": class_name}

    def filled(template: str, **more: str) -> str:
        folder, file = template.split("/")
        return Template((_TEMPLATES / folder / f"{file}.tmpl").read_text(encoding="utf-8")).substitute(fields, **more)

    return {
        "README.md": filled("common/README.md", use=filled(f"{kind}/use.md")),
        "pyproject.toml": filled("common/pyproject.toml"),
        f"src/{module}/__init__.py": filled(f"{kind}/plugin.py"),
        "tests/test_conformance.py": filled(f"{kind}/test.py"),
        "benchmarks/__init__.py": "",
        "benchmarks/workloads.py": filled(f"{kind}/workloads.py"),
        "asv.conf.json": filled("common/asv.conf.json"),
        ".gitignore": filled("common/gitignore"),
    }


def _check_free(kind: str, name: str, distribution: str) -> None:
    """Refuse a name that an installed plugin offers, or whose distribution would replace an installed one."""
    rivals = ("family", "basis") if kind == "basis" else (kind,)
    for plugin in osf.plugins():
        taken = {_normalised(offer) for offered_kind, offer in plugin.offers if offered_kind in rivals}
        if _normalised(name) in taken or _normalised(plugin.distribution) == distribution:
            raise osf.ArgumentError(
                f"The name {quoted(name)} is taken by the installed plugin {plugin.distribution}. Choose another name."
            )
    if kind == "goal" and (hasattr(osf, name) or name in STUDY_KEYS):
        raise osf.ArgumentError(f"The name {quoted(name)} is taken by orthosift itself. Choose another name.")


def _normalised(name: str) -> str:
    """Return a name as installers compare it."""
    return re.sub(r"[-_.]+", "-", name).lower()
