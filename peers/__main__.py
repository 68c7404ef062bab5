"""Measure orthosift and its peers on the same functions and budgets, and write the tables and pictures."""

import argparse
import sys
from importlib.metadata import version
from pathlib import Path

from orthosift_problems.experiments import describe_machine

from . import readme
from .figures import figures, save
from .libraries import NAMES, library
from .measure import fits, speed
from .plans import PLANS
from .records import Records
from .tables import tables

DOCS = readme.ROOT / "docs"
WARM_UP = "ishigami", 30, 0  # a small case, which pays for imports and compilation


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m peers", description=__doc__)
    parser.add_argument("--size", choices=PLANS, default="standard", help="tiny only shows that everything runs")
    parser.add_argument("--only", nargs="+", choices=NAMES, help="redo these, and keep the others' recorded results")
    parser.add_argument("--resume", action="store_true", help="keep every recorded result, and measure what is missing")
    parser.add_argument("--out", type=Path, default=DOCS, help="gets the folders images and tables (default: docs)")
    given = parser.parse_args()
    plan, path = PLANS[given.size], given.out / "tables" / "peers-runs.json"
    try:
        for part in ("images", "tables"):
            (given.out / part).mkdir(parents=True, exist_ok=True)
        records = Records.read(path) if (given.only or given.resume) and path.exists() else Records(given.size)
    except (OSError, ValueError, KeyError, TypeError) as error:
        parser.error(
            f"{path} cannot be used: {error}. Choose another --out, or start anew without --only and --resume."
        )
    if records.size != given.size:
        parser.error(f"{path} holds the size {records.size}. Give --size {records.size}, or another --out.")
    names = given.only or NAMES
    if not given.resume:
        for name in names:
            records.forget(name)
    names = [name for name in names if missing(name, plan, records)]
    try:
        for name in names:
            library(name)
    except ImportError as error:
        parser.error(f"{error}. Run: pip install -r peers/requirements.txt")
    for name in names:
        if name in records.setups and records.setups[name][0] != version(name):
            parser.error(f"{path} holds results of {name} {records.setups[name][0]}. Redo them with --only {name}.")
    for name in names:
        measure(name, plan, records, path)
    for name, table in tables(plan, records):
        (given.out / "tables" / f"peers-{name}.md").write_text(table, encoding="utf-8")
    for name, figure in figures(plan, records):
        save(figure, given.out / "images" / f"peers-{name}.png")
    if given.out.resolve() == DOCS and given.size == "standard":
        readme.write()
    print(f"The results of {', '.join(records.setups)} are in {given.out}.")


def missing(name, plan, records):
    """Return the problems and budgets that the records lack for a library, the quickest first."""
    return sorted((case for case in plan.cases(name) if (name, *case) not in records.done), key=lambda case: case[1])


def measure(name, plan, records, path):
    """Add what a library lacks to the records, and write them after every case."""
    if name not in records.setups:
        records.setups[name] = [version(name), describe_machine()]
        records.speeds += [each for polynomial in plan.polynomials for each in speed(name, *polynomial)]
    next(fits(name, *WARM_UP), None)
    for problem, budget in missing(name, plan, records):
        tried = [fit for seed in plan.seeds(problem) for fit in fits(name, problem, budget, seed)]
        records.fits += tried
        records.done.append((name, problem, budget))
        records.write(path)
        best = f"{records.best(name, problem, budget).error:.1e}" if tried else "none"
        seconds = sum(fit.seconds for fit in tried)
        print(f"{name:12} {problem:18} {budget:6,} samples  error {best:7} {seconds:6.1f} CPU s", file=sys.stderr)


if __name__ == "__main__":
    main()
