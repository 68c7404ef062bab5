"""Run the page that needs pvlib, and check its printed figures. `nox -s tutorial` does this; pytest does not."""

import argparse
import contextlib
import shutil
import sys
import warnings
from pathlib import Path

from test_docs import ROOT, wrong_figures

import orthosift as osf

PAGE = ROOT / "docs" / "tutorials" / "solar.md"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="gets the files that the page writes")
    parser.add_argument("--docs", action="store_true", help="also put its pictures in the manual")
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    with contextlib.chdir(given.folder), warnings.catch_warnings(action="error", category=osf.OrthosiftWarning):
        wrong = wrong_figures(PAGE.read_text(encoding="utf-8"), PAGE)
    if given.docs:
        for picture in given.folder.glob("solar-*.png"):
            shutil.copy(picture, ROOT / "docs" / "images")
    return "\n".join(wrong) or None


if __name__ == "__main__":
    sys.exit(main())
