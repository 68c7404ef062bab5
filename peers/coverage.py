"""Measure how often 95% intervals hold the truth, beside scikit-learn's Gaussian process, and write the table."""

import argparse
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats

import orthosift as osf

from .libraries.scikit_learn import KERNELS, process
from .measure import TEST_POINTS
from .plans import RANDOM, ROUGH, SIMULATORS
from .problems import mean_response, problem
from .readme import ROOT
from .tables import markdown, short

TABLE = ROOT / "docs" / "tables" / "coverage.md"
# For each kind of model: its problems, the seeds for each, and the budgets, which the seeds take in turn.
KINDS = {"smooth": (SIMULATORS, 22, (40, 60, 100)), "rough": (ROUGH, 12, (60, 100)), "random": (RANDOM, 12, (100, 150))}
REPLICATES = 100  # of a random model, whose mean stands for its mean response
LEVEL = 0.95
REFERENCE_POINTS = 2**12  # they only measure the gap between f and the expansion, so few are enough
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


def trial(name: str, budget: int, seed: int) -> Trial:
    f = problem(name)
    exact = f(x := f.points(TEST_POINTS))  # single runs of a random model, which a prediction interval is to hold
    with warnings.catch_warnings(action="ignore", category=osf.OrthosiftWarning):
        e = osf.approximate(f, f.basis, budget=budget, rng=seed)
    predictions = [process(f, budget, kernel, f, seed).predict(x, return_std=True) for kernel in KERNELS.values()]
    centre, spread = min(predictions, key=lambda prediction: np.linalg.norm(prediction[0] - exact))
    mean, indices = true_statistics(name, e)
    error = np.sqrt(np.mean((e(x) - exact) ** 2)) / exact.std()
    return Trial(
        *_coverage_and_width(e.prediction_interval(x, LEVEL), exact),
        *_coverage_and_width(stats.norm.interval(LEVEL, centre, spread), exact),
        bool(_holds(e.confidence_interval("mean", LEVEL), mean)),
        _holds(e.confidence_interval("sobol_total", LEVEL), indices).tolist(),
        bool(1 / FACTOR <= e.error_estimate / error <= FACTOR),
    )


def true_statistics(name, e):
    """Return f's mean and total indices: the expansion's own, corrected by the gap between the two at Sobol' points.

    The correction's sampling error shrinks with the expansion's error, so it stays small beside even a narrow interval.
    """
    mean, variance, totals = (ours - theirs for ours, theirs in zip(of_model(name), sampled(e, e.basis), strict=True))
    return e.mean + mean, (e.sobol_total * e.variance + totals) / (e.variance + variance)


@cache
def of_model(name):
    f = problem(name)
    return sampled(lambda x: mean_response(f, x, REPLICATES), f.basis)


def sampled(g, basis):
    """Return the mean, the variance and the total effects of `g`, by Jansen's estimator."""
    d = basis.dimension
    u = stats.qmc.Sobol(2 * d, seed=0).random(REFERENCE_POINTS)
    a, b = basis.from_uniform(u[:, :d]), basis.from_uniform(u[:, d:])
    values = g(a)
    changes = [g(np.where(np.arange(d) == j, b, a)) - values for j in range(d)]
    return values.mean(), values.var(), np.mean(np.square(changes), axis=1) / 2


def _holds(interval, truth):
    low, high = interval
    return (low <= truth) & (truth <= high)


def _coverage_and_width(interval, exact):
    low, high = interval
    return float(_holds(interval, exact).mean()), float(np.mean(high - low) / exact.std())


def table(trials: dict[str, list[Trial]]) -> str:
    """Return a row for each kind of model, and one for all."""

    def count(flags):
        return f"{sum(flags)} of {len(flags)}"

    def row(label, runs):
        covered, width, process_covered, process_width, means, indices, estimates = zip(*runs, strict=True)
        ours = f"{np.mean(covered):.1%}", short(stats.gmean(width))
        theirs = f"{np.mean(process_covered):.1%}", short(stats.gmean(process_width))
        return [label, *ours, *theirs, count(means), count(np.concatenate(indices)), count(estimates)]

    header = [
        *("models", "values covered", "width", "covered by the Gaussian process", "its width"),
        *("means covered", "total indices covered", "estimates within twice the error"),
    ]
    rows = [row(kind, runs) for kind, runs in trials.items()]
    return markdown(header, [*rows, row("all", [run for runs in trials.values() for run in runs])])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m peers.coverage", description=__doc__)
    parser.add_argument("--seeds", type=int, help="for each problem (default: 12 to 22)")
    parser.add_argument("--jobs", type=int, default=1, help="processes (default: 1)")
    parser.add_argument("--out", type=Path, default=TABLE, help="default: docs/tables/coverage.md")
    given = parser.parse_args()
    if given.seeds is not None and given.seeds < 1:
        parser.error("--seeds must be at least 1.")
    if not given.out.parent.is_dir():
        parser.error(f"There is no folder {given.out.parent}. Make it, or choose another --out.")
    trials = {}
    with ProcessPoolExecutor(given.jobs) as pool:
        for kind, (names, seeds, budgets) in KINDS.items():
            trials[kind] = []
            for name in names:
                seeds = given.seeds or seeds
                trials[kind] += (runs := list(pool.map(partial(trial, name), cycle(budgets), range(seeds))))
                held = sum(run.mean_held for run in runs), sum(run.estimate_held for run in runs)
                print(
                    f"{name:16} values {np.mean([run.covered for run in runs]):.1%}, means and estimates {held}",
                    file=sys.stderr,
                )
    given.out.write_text(table(trials), encoding="utf-8")
    print(f"The table is in {given.out}. `python -m peers.readme` brings the README up to date.")


if __name__ == "__main__":
    main()
