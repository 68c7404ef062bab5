"""Building a commit's distributions. Each is built once for each state of its folder, and shared between commits."""

import subprocess
import sys
import tempfile
import tomllib
import zipfile
from collections.abc import Iterable
from pathlib import Path

from asv.console import log
from asv.util import UserError

_PROJECT_FILES = ("pyproject.toml", "setup.py")


def member_folders(root: Path, patterns: Iterable[str]) -> list[Path]:
    """Return the folders under `root` that match a pattern and hold a Python project."""
    files = [file for pattern in patterns for name in _PROJECT_FILES for file in root.glob(f"{pattern}/{name}")]
    return sorted({file.parent for file in files})


def distribution_name(folder: Path) -> str | None:
    """Return the name that a project declares in its pyproject.toml, if it does."""
    file = folder / "pyproject.toml"
    settings = tomllib.loads(file.read_text(encoding="utf-8")) if file.exists() else {}
    name: str | None = settings.get("project", {}).get("name")
    return name


def built(folder: Path, cache: Path) -> Path:
    """Return a folder of the cache with the unpacked wheel of the project in `folder`, which is part of a checkout.

    What Python and Numba compile lands in that folder too, and so stays valid from commit to commit.
    """
    tree = subprocess.check_output(["git", "rev-parse", "HEAD:./"], cwd=folder, text=True).strip()
    if not (cache / tree).exists():
        log.info(f"Building {distribution_name(folder) or folder.name}")
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            with zipfile.ZipFile(_wheel(folder, Path(scratch))) as wheel:
                wheel.extractall(Path(scratch, "unpacked"))
            Path(scratch, "unpacked").rename(cache / tree)  # only a whole build gets its name
    return cache / tree


def _wheel(folder: Path, target: Path) -> Path:
    """Build with the tools at hand, which needs no network, or else with those that the project asks for."""
    command = [sys.executable, "-m", "build", "--wheel", "--outdir", str(target), str(folder)]
    for options in (["--no-isolation"], []):
        done = subprocess.run([*command, *options], cwd=target, capture_output=True, text=True, check=False)
        if done.returncode == 0:
            return next(target.glob("*.whl"))
    raise UserError(f"The wheel of {folder} could not be built:\n{done.stdout}{done.stderr}")
