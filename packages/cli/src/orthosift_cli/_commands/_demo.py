"""orthosift demo"""

from __future__ import annotations

import time
from typing import TYPE_CHECKING

import click

import orthosift as osf

from .._members import needed_for
from .._progress import following, progress_bar
from .._terminal import aligned, note, say

if TYPE_CHECKING:
    from orthosift_problems import KnownSeries, Problem

_SPARSITY = 1000  # that of section 4 of the paper
_EXTENSION = 8  # the paper's N: its search space has size 2^N
_BUDGET = 1000  # samples for the other problems: a few seconds of fitting
_LINK = 1e-6  # share of the variance that ties inputs into a group; less may be a falsely detected term
_SHOWN = 8  # inputs whose Sobol indices are printed

Rows = list[tuple[str, str]]


@click.command()
@click.argument("name", metavar="[PROBLEM]", default="periodic-10d")
@click.option(
    "--rng",
    "seed",
    metavar="SEED",
    default=0,
    type=click.IntRange(0),
    help="Decides the random points.",
    show_default=True,
)
@click.option("--list", "only_list", is_flag=True, help="List the problems.")
def demo(name: str, seed: int, only_list: bool) -> None:
    """Approximate a test function, and show how well that went.

    By default, find the 1,000 largest Fourier terms of the paper's periodic function of 10 inputs.

    \b
    Examples:
      orthosift demo
      orthosift demo borehole
    """
    with needed_for("The demo"):
        from orthosift_problems import SparsePolynomial, SplineSum, names, problem
    if only_list:
        say("\n".join(names()))
        return
    f = problem(name)
    note(f"Approximating {name}, a function of {f.basis.dimension} inputs.")
    if isinstance(f, SplineSum):
        rows = _detected(f, f.space(_EXTENSION), _SPARSITY, "multilattice", seed)
    elif isinstance(f, SparsePolynomial):
        indices = f.expansion.indices
        space = osf.FullGrid(int(abs(indices).max()), max_order=int((indices != 0).sum(axis=1).max()))
        rows = _detected(f, space, len(indices), "sparse", seed)
    else:
        rows = _approximated(f, seed)
    say(aligned(rows))


def _detected(f: KnownSeries, space: osf.SearchSpace, terms: int, method: str, seed: int) -> Rows:
    start = time.perf_counter()
    with progress_bar("Detecting") as advance:
        found = osf.detect(f, f.basis, space, terms, method=method, rng=seed, progress=following(advance))
    seconds = time.perf_counter() - start
    return [
        ("terms", f"{len(found.indices):,}, of {space.size(f.basis):,} in the search space"),
        ("relative L2 error", f"{f.errors(found).expansion:.3e}, best possible {f.best_error(terms, space):.3e}"),
        ("samples", f"{found.samples:,}"),
        ("time", f"{seconds:.2f} s"),
        ("groups of inputs", "  ".join(f"{{{', '.join(group)}}}" for group in groups(found))),
    ]


def _approximated(f: Problem, seed: int) -> Rows:
    start = time.perf_counter()
    with progress_bar("Sampling") as advance:
        found = osf.approximate(f, f.basis, _BUDGET, rng=seed, progress=following(advance))
    seconds = time.perf_counter() - start
    estimate = "" if found.error_estimate is None else f", estimated as {found.error_estimate:.1e}"
    ranked = sorted(zip(found.sobol_total, found.names, strict=True), key=lambda pair: -pair[0])[:_SHOWN]
    return [
        ("terms", f"{len(found.indices):,}"),
        ("error", f"{f.error(found):.1e} of the standard deviation{estimate}"),
        ("samples", f"{found.samples:,}"),
        ("time", f"{seconds:.2f} s"),
        ("total Sobol indices", ", ".join(f"{name} {share:.3f}" for share, name in ranked)),
    ]


def groups(expansion: osf.Expansion) -> list[list[str]]:
    """Return the sets of inputs that the expansion's terms tie together."""
    found: list[set[str]] = []
    for names, share in expansion.interactions(min_order=1):
        if share >= _LINK:
            apart = [group for group in found if group.isdisjoint(names)]
            found = [*apart, set(names).union(*(group for group in found if group not in apart))]
    position = expansion.names.index
    return sorted((sorted(group, key=position) for group in found), key=lambda group: position(group[0]))
