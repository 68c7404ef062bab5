"""Measure how often 95% intervals hold the truth, beside scikit-learn's Gaussian process, and write the table."""

import argparse
import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats

import orthosift as osf

from .libraries.scikit_learn import KERNELS, process
from .measure import test_set
from .plans import SIMULATORS
from .problems import problem
from .readme import ROOT
from .tables import markdown, short

TABLE = ROOT / "docs" / "tables" / "coverage.md"
BUDGET = 100
LEVEL = 0.95
REFERENCE_POINTS = 2**13  # they only measure the gap between f and the expansion, so 80 times the budget is enough
FACTOR = 2  # an estimate within this of the true error counts as right


class Trial(NamedTuple):
    """One run on one problem. Widths are over f's standard deviation."""

    covered: float
    width: float
    process_covered: float
    process_width: float
    mean_held: bool
    indices_held: list[bool]
    estimate_held: bool


def trial(name: str, seed: int) -> Trial:
    f, (x, exact) = problem(name), test_set(name)
    with warnings.catch_warnings(action="ignore", category=osf.OrthosiftWarning):
        e = osf.approximate(f, f.basis, budget=BUDGET, rng=seed)
    predictions = [process(f, BUDGET, kernel, f, seed).predict(x, return_std=True) for kernel in KERNELS.values()]
    centre, spread = min(predictions, key=lambda prediction: np.linalg.norm(prediction[0] - exact))
    mean, indices = true_statistics(f, e)
    error = np.sqrt(np.mean((e(x) - exact) ** 2)) / exact.std()
    return Trial(
        *_coverage_and_width(e.prediction_interval(x, LEVEL), exact),
        *_coverage_and_width(stats.norm.interval(LEVEL, centre, spread), exact),
        bool(_holds(e.confidence_interval("mean", LEVEL), mean)),
        _holds(e.confidence_interval("sobol_total", LEVEL), indices).tolist(),
        bool(1 / FACTOR <= e.error_estimate / error <= FACTOR),
    )


def true_statistics(f, e):
    """Return f's mean and total indices: the expansion's own, corrected by the gap between the two at Sobol' points.

    The correction's sampling error shrinks with the expansion's error, so it stays small beside even a narrow interval.
    """
    d = f.basis.dimension
    u = stats.qmc.Sobol(2 * d, seed=BUDGET).random(REFERENCE_POINTS)
    a, b = f.basis.from_uniform(u[:, :d]), f.basis.from_uniform(u[:, d:])

    def sampled(g):
        values = g(a)
        changes = [g(np.where(np.arange(d) == j, b, a)) - values for j in range(d)]
        return values.mean(), values.var(), np.mean(np.square(changes), axis=1) / 2  # Jansen's estimator

    mean, variance, totals = (ours - theirs for ours, theirs in zip(sampled(f), sampled(e), strict=True))
    return e.mean + mean, (e.sobol_total * e.variance + totals) / (e.variance + variance)


def _holds(interval, truth):
    low, high = interval
    return (low <= truth) & (truth <= high)


def _coverage_and_width(interval, exact):
    low, high = interval
    return float(_holds(interval, exact).mean()), float(np.mean(high - low) / exact.std())


def table(trials: dict[str, list[Trial]]) -> str:
    """Return a row for each problem, and one for all."""

    def count(flags):
        return f"{sum(flags)} of {len(flags)}"

    def row(label, runs):
        covered, width, process_covered, process_width, means, indices, estimates = zip(*runs, strict=True)
        ours = f"{np.mean(covered):.1%}", short(stats.gmean(width))
        theirs = f"{np.mean(process_covered):.1%}", short(stats.gmean(process_width))
        return [label, *ours, *theirs, count(means), count(np.concatenate(indices)), count(estimates)]

    header = [
        *("simulator", "values covered", "width", "covered by the Gaussian process", "its width"),
        *("means covered", "total indices covered", "estimates within twice the error"),
    ]
    rows = [row(f"`{name}`", runs) for name, runs in trials.items()]
    return markdown(header, [*rows, row("all", [run for runs in trials.values() for run in runs])])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m peers.coverage", description=__doc__)
    parser.add_argument("--problems", nargs="+", choices=SIMULATORS, default=SIMULATORS, help="default: all")
    parser.add_argument("--seeds", type=int, default=2, help="runs for each problem (default: 2)")
    parser.add_argument("--out", type=Path, default=TABLE, help="default: docs/tables/coverage.md")
    given = parser.parse_args()
    if given.seeds < 1:
        parser.error("--seeds must be at least 1.")
    if not given.out.parent.is_dir():
        parser.error(f"There is no folder {given.out.parent}. Make it, or choose another --out.")
    trials = {}
    for name in given.problems:
        trials[name] = [trial(name, seed) for seed in range(given.seeds)]
        print(f"{name:16} covered", *(f"{run.covered:.1%}" for run in trials[name]), file=sys.stderr)
    given.out.write_text(table(trials), encoding="utf-8")
    print(f"The table is in {given.out}. `python -m peers.readme` brings the README up to date.")


if __name__ == "__main__":
    main()
