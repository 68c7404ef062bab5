"""Write the README's figures from the tables in docs/tables, and draw its picture. This measures nothing."""

import argparse
import re
import textwrap
from pathlib import Path

from .figures import overview, save
from .plans import PLANS, PROCESS
from .records import Records
from .tables import BEST, markdown

ROOT = Path(__file__).resolve().parent.parent
FIGURES = re.compile(r"(?<=<!-- begin: python -m peers.readme writes this -->\n).*(?=<!-- end -->)", re.DOTALL)
WIDTH = 120  # of the README's lines
SUITES = {
    "simulators": "simulators",
    "rough": "rough models",
    "random": "random models",
    "UQTestFuns": "functions of UQTestFuns",
    "classic": "classic test functions",
}


def figures(tables: Path) -> str:
    """Return the part of the README that holds figures."""
    score = {(row["problems"], row["peer"]): row for row in _rows(tables / "peers-score.md")}
    coverage = _rows(tables / "coverage.md")[-1]
    seconds = next(row for row in _rows(tables / "peers-seconds.md") if row["problems"] == "simulators")
    largest = (tables / "performance-largest.md").read_text(encoding="utf-8")
    patterns = r"([\d.]+) s outside f", r"([\d,]+) samples", r"([\d.]+) GiB"
    largest_seconds, samples, memory = (_figure(largest, pattern) for pattern in patterns)
    factor = score["simulators", BEST]["the peer's error over orthosift's, median"]
    wins = (
        "**It wins on accuracy for the runs spent.** On this project's own small simulators, the best of four other "
        f"libraries has {factor} times orthosift's error (median, three seeds). The table's functions served to "
        "develop orthosift, which favours it."
    )
    intervals = (
        "**Its error bars are measured.** On the project's test models, 95% intervals hold "
        f"{coverage['values covered']} of the true values, and those of the Gaussian process "
        f"{coverage['covered by the Gaussian process']}. The mean's interval holds the truth in "
        f"{coverage['means covered']} trials. No interval sees a peak that no run has touched."
    )
    scale = (
        f"**`detect` scales, if f is cheap.** It finds 131,072 terms from {samples} samples, with {memory} GiB and "
        f"{largest_seconds} s of computing outside f."
    )
    loses = (
        f"**It loses on fitting time.** {seconds['budget']} runs of a simulator take it {seconds['orthosift']} CPU "
        f"seconds to fit, and the Gaussian process {seconds[PROCESS]}. On a pure product of one-input functions, a "
        "tensor train gets more digits. Kinks, narrow peaks and noise [limit its accuracy](docs/limits.md#accuracy)."
    )
    paragraphs = [textwrap.fill(text, WIDTH, break_on_hyphens=False) + "\n" for text in (wins, intervals, scale, loses)]
    return "\n".join(["", *paragraphs, _score_table(score), ""])


def rewritten(readme: str, tables: Path) -> str:
    """Return the README's text with the figures of these tables."""
    text, count = FIGURES.subn(lambda _: figures(tables), readme)
    if not count:
        raise ValueError("README.md has lost the comments that mark where its figures begin and end.")
    return text


def write() -> None:
    readme, tables = ROOT / "README.md", ROOT / "docs" / "tables"
    readme.write_text(rewritten(readme.read_text(encoding="utf-8"), tables), encoding="utf-8")
    picture = overview(PLANS["standard"], Records.read(tables / "peers-runs.json"))
    save(picture, ROOT / "docs" / "images" / "peers-overview.png")


def _score_table(score):
    rows = []
    for name, suite in PLANS["standard"].suites.items():
        budgets = " to ".join(f"{budget:,}" for budget in sorted({suite.budgets[0], suite.budgets[-1]}))
        label = f"{len(suite.problems)} {SUITES[name]}, {budgets} runs"
        tallies = [score[name, peer] for peer in (PROCESS, BEST)]
        rows.append([label, *(f"{row['orthosift wins']} / {row['level']} / {row['loses']}" for row in tallies)])
    header = ["wins / ties / losses in error", "against the Gaussian process", "against the best other library"]
    return markdown(header, rows)


def _rows(path):
    """Return a Markdown table's rows, each as a dict from the header's cells to its own."""
    lines = path.read_text(encoding="utf-8").splitlines()
    header, _, *rows = ([cell.strip() for cell in line.strip("|").split("|")] for line in lines)
    return [dict(zip(header, row, strict=True)) for row in rows]


def _figure(text, pattern):
    if not (found := re.search(pattern, text)):
        raise ValueError(f"The table of the largest run has no figure like {pattern!r}. Adapt peers/readme.py to it.")
    return found[1]


if __name__ == "__main__":
    argparse.ArgumentParser(prog="python -m peers.readme", description=__doc__).parse_args()
    write()
