"""Measure the workloads of a repository's asv suite over its commits."""

import argparse
import re
import sys
from contextlib import chdir
from pathlib import Path

from asv.util import UserError

from ._compare import compare
from ._history import history
from ._project import Project

_FACTOR = 1.2  # by which a figure may grow: about midway, in proportion, between equal and half as much again


def _pattern(text: str) -> str:
    try:
        return re.compile(text).pattern
    except re.error as error:
        raise argparse.ArgumentTypeError(f"{text!r} is no regular expression: {error}") from None


def _parser() -> argparse.ArgumentParser:
    shared = argparse.ArgumentParser(add_help=False)
    shared.add_argument("--config", type=Path, default=Path("asv.conf.json"), help="default: asv.conf.json")
    shared.add_argument(
        "--bench", "-b", type=_pattern, action="append", default=[], metavar="REGEX", help="only such benchmarks"
    )
    parser = argparse.ArgumentParser(prog="python -m orthosift_benchmarks", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)

    about = "Measure several commits, and build the dashboard. Further options go to asv run."
    several = commands.add_parser("history", parents=[shared], help=about, description=about, allow_abbrev=False)
    several.add_argument("--last", type=int, default=3, help="how many of the newest commits (default: 3)")
    several.add_argument("--range", help="commits as git names them, such as v0.1..HEAD, in place of --last")
    several.add_argument("--again", action="store_true", help="also measure what the results already hold")

    about = "Compare two commits, and fail if a time, a peak memory, a number of samples or an error has grown."
    two = commands.add_parser("compare", parents=[shared], help=about, description=about, allow_abbrev=False)
    two.add_argument("--base", default="HEAD~1", help="default: HEAD~1")
    two.add_argument("--head", default="HEAD", help="default: HEAD")
    two.add_argument("--factor", type=float, default=_FACTOR, help=f"by which a figure may grow (default: {_FACTOR})")
    return parser


def _main() -> None:
    parser = _parser()
    given, options = parser.parse_known_args()
    if not given.config.is_file():
        parser.error(f"There is no {given.config}. Run this in its folder, or give --config.")
    if given.command == "history" and given.last < 1:
        parser.error("--last must be at least 1.")
    if given.command == "compare" and options:
        parser.error(f"unrecognized arguments: {' '.join(options)}")
    if given.command == "compare" and not given.factor >= 1:
        parser.error("--factor must be at least 1.")
    file = given.config.resolve()
    try:
        with chdir(file.parent):
            project = Project(file)
            if project.has_uncommitted_changes():
                print("Uncommitted changes are not measured, except those to the workloads.", file=sys.stderr)
            if given.command == "history":
                history(project, given.range or f"HEAD --max-count={given.last}", given.bench, given.again, options)
            else:
                compare(project, given.base, given.head, given.bench, given.factor)
    except UserError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    _main()
