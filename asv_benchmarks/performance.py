"""Measure the tables of docs/performance.md, in the working tree."""

import argparse
import cProfile
import pstats
import resource
import timeit
from functools import cache
from pathlib import Path

import numpy as np
from scipy import fft

import orthosift as osf
from orthosift_problems import Timed, problem
from orthosift_problems.experiments import describe_machine

TABLES = Path(__file__).resolve().parent.parent / "docs" / "tables"
SEEDS = 3
# A problem, a method, N and the sparsity.
DETECT = [
    ("periodic-10d", "lattice", 8, 1000),
    ("periodic-10d", "multilattice", 8, 1000),
    ("periodic-10d", "multilattice", 11, 16_000),
    ("periodic-10d", "sparse", 8, 1000),
    ("periodic-10d", "montecarlo", 6, 20),
    ("chebyshev-9d", "multilattice", 8, 1000),
    ("chebyshev-9d", "montecarlo", 6, 100),
]
# A problem, a tolerance, and the N and the sparsity that just meet it.
TOLERANCE = [("periodic-10d", 0.01, 8, 1300), ("chebyshev-9d", 0.001, 8, 900)]
# A problem, a budget and a sparsity.
APPROXIMATE = [
    ("suspension", 100, None),
    ("suspension", 500, None),
    ("borehole", 200, None),
    ("borehole", 1000, None),
    ("wing-weight", 200, None),
    ("wing-weight", 1000, None),
    ("hundred-inputs", 1000, None),
    ("periodic-10d", 10_000, 1000),
    ("chebyshev-9d", 8000, 1000),
    ("sparse-legendre-20d", 10_000, None),
    ("heat", 40_000, None),
]
SAMPLING = "making points, checking f's values, and waiting for FFTs"
# Each part of the largest run, as the files and names of functions that do not call each other.
PARTS = {
    "solving in the bins": [("_pairs.py", "solve")],
    "choosing lattices: hashing, and the order of peeling": [("multilattice/_method.py", "plan")],
    SAMPLING: [("_pairs.py", "measure")],
    "from the bins' solution to coefficients": [("_pairs.py", "coefficients")],
    "keeping the largest": [("step.py", "_select")],
    "forming the candidates": [("candidates.py", "product")],
}


def timed(driver, f, *arguments, **options):
    """Return the expansion, and the seconds outside f and inside it."""
    counted = Timed(f)
    e = driver(counted, f.basis, *arguments, **options)
    return e, counted.outside(), counted.inside


def medians(seeds, figures, driver, f, *arguments, **options):
    """Return the medians of the samples, the seconds, and `figures(f, expansion)`."""
    runs = [timed(driver, f, *arguments, **options, rng=seed) for seed in range(seeds)]
    return np.median([[e.samples, seconds, *figures(f, e)] for e, seconds, _ in runs], axis=0)


def over_best(f, e, extension, sparsity):
    return f.errors(e).expansion / f.best_error(sparsity, f.space(extension))


def best_of_five(function, *arguments):
    return min(timeit.repeat(lambda: function(*arguments), number=1, repeat=5))


@cache
def rates():
    """Return what a second brings: bytes copied, values through real FFTs in the cache, and multiply-adds."""
    long, rows, square = np.ones(2**25), np.ones((64, 2**14)), np.ones((1000, 1000))
    copied = 2 * long.nbytes / best_of_five(np.copyto, long.copy(), long)
    return copied, rows.size / best_of_five(fft.rfft, rows), 1000**3 / best_of_five(np.matmul, square, square)


def floor(e, method):
    """Return the seconds to write each point and read each value, and to transform the values once."""
    copied, transformed, multiplied = rates()
    moving = 8 * e.samples * (e.basis.dimension + 1) / copied
    if method == "montecarlo":  # one product with the matrix, and one with its adjoint
        return moving + 2 * sum(step.candidates * step.samples for step in e.steps) / multiplied
    return moving + e.samples / transformed


def detect_rows(seeds):
    yield "problem | method | N | s | error / best | samples | seconds | floor"
    yield ":-- | :-- | --: | --: | --: | --: | --: | --:"
    for name, method, extension, s in DETECT:
        f = problem(name)
        osf.detect(f, f.basis, f.space(6), 20, method=method, rng=0)  # pays for imports and compilation

        def figures(f, e, method=method, case=(extension, s)):
            return over_best(f, e, *case), floor(e, method)

        samples, seconds, ratio, least = medians(seeds, figures, osf.detect, f, f.space(extension), s, method=method)
        yield f"`{name}` | {method} | {extension} | {s:,} | {ratio:.3f} | {samples:,.0f} | {seconds:.2f} | {least:.3f}"


def tolerance_rows(seeds):
    yield "problem | given | error | samples | seconds"
    yield ":-- | :-- | --: | --: | --:"
    for name, rtol, extension, s in TOLERANCE:
        f = problem(name)
        chosen = {"space": f.space(extension), "sparsity": s}
        for given, options in ((f"`rtol={rtol}`", {"rtol": rtol}), (f"N = {extension}, s = {s:,}", chosen)):
            samples, seconds, error = medians(seeds, lambda f, e: [f.error(e)], osf.detect, f, **options)
            yield f"`{name}` | {given} | {error:.1e} | {samples:,.0f} | {seconds:.2f}"


def approximate_rows(seeds):
    warm_up = problem("suspension")  # pays for imports and compilation
    osf.approximate(warm_up, warm_up.basis, budget=100, rng=0)
    yield "problem | inputs | budget | samples | error | estimate | error / best | seconds"
    yield ":-- | --: | --: | --: | --: | --: | --: | --:"
    for name, budget, s in APPROXIMATE:
        f = problem(name)
        samples, seconds, error, estimate, ratio = medians(
            seeds,
            lambda f, e, s=s: [f.error(e), e.error_estimate, over_best(f, e, 13, s) if s else 0],
            *(osf.approximate, f, budget),
            sparsity=s,
        )
        figures = f"{samples:,.0f} | {error:.1e} | {estimate:.1e} | {f'{ratio:.3f}' if s else ''} | {seconds:.1f}"
        yield f"`{name}` | {f.basis.dimension} | {budget:,} | {figures}"


def largest():
    """Yield the lines that describe the paper's largest run."""
    f, extension, sparsity, profile = problem("periodic-10d"), 13, 2**17, cProfile.Profile()
    e, outside, inside = profile.runcall(timed, osf.detect, f, f.space(extension), sparsity, rng=0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    totals = pstats.Stats(profile).stats.items()

    def seconds(functions):
        return sum(
            row[3] for (file, _, name), row in totals for end, n in functions if n == name and file.endswith(end)
        )

    parts = {part: seconds(functions) for part, functions in PARTS.items()}
    parts[SAMPLING] -= inside
    yield (
        f"It takes {outside:.0f} s outside f, {inside:.0f} s inside, {e.samples:,} samples and {peak:.1f} GiB. "
        f"The error is {over_best(f, e, extension, sparsity):.3f} times the best.\n"
    )
    yield "| part | seconds |\n| :-- | --: |"
    ranked = [*sorted(parts.items(), key=lambda item: -item[1]), ("the rest", outside - sum(parts.values()))]
    yield from (f"| {part} | {time:.1f} |" for part, time in ranked)
    yield f"\nIts floor is {floor(e, 'multilattice'):.1f} s."


def main():
    parts = {  # the largest run comes first, for its peak memory
        "largest": largest,
        "detect": lambda: (f"| {row} |" for row in detect_rows(given.seeds)),
        "tolerance": lambda: (f"| {row} |" for row in tolerance_rows(given.seeds)),
        "approximate": lambda: (f"| {row} |" for row in approximate_rows(given.seeds)),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--only", nargs="+", choices=parts, default=parts, help="measure these tables, and keep the rest"
    )
    parser.add_argument("--seeds", type=int, default=SEEDS, help=f"a row is their median (default: {SEEDS})")
    given = parser.parse_args()
    if given.seeds < 1:
        parser.error("--seeds must be at least 1.")
    for name, lines in parts.items():
        if name in given.only:
            seeds = "one seed" if name == "largest" or given.seeds == 1 else f"the median of {given.seeds} seeds"
            text = "\n".join([*lines(), f"\nMeasured with {seeds}, on {describe_machine()}.\n"])
            (TABLES / f"performance-{name}.md").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
