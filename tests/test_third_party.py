"""The tutorial's basis, built and installed as a stranger's would be, with no change to our packages."""

import shutil
from pathlib import Path

SOURCE = Path(__file__).parents[1] / "docs" / "cosine"


def test_the_plugin_is_short():
    assert sum(len((SOURCE / name).read_text().splitlines()) for name in ("pyproject.toml", "orthosift_cosine.py")) < 60


def test_the_installed_plugin_works_everywhere(tmp_path, python_with):
    python_with(SOURCE)(shutil.copy(Path(__file__).parent / "installs" / "third_party.py", tmp_path))
