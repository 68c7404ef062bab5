"""The doors to `approximate` and `fit`, whose work a plugin does."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from .._arguments import generator, positive_number, whole_number
from .._arrays import Floats, Seed
from .._basis.spaces import SearchSpace
from .._errors import ArgumentError, warn
from .._expansion.expansion import Expansion
from .._expansion.outputs import checked_coordinate, checked_names, checked_range
from .._plugins.inputs import as_basis
from .._sampling.progress import Reporter, reporter
from .._sampling.sampler import Sampler
from .._sampling.validation import report_failures, report_range
from .options import check_space, driver, shared_options
from .table import checked_table, known_runs


def approximate(
    f: Callable[[Floats], Any],
    inputs: Any,
    budget: int | None = None,
    *,
    rtol: float | None = None,
    sparsity: int | None = None,
    space: SearchSpace | None = None,
    rng: Seed = None,
    on_nonfinite: str = "raise",
    progress: bool | Reporter = False,
    learners: Any = None,
    known: tuple[Any, Any] | None = None,
    correlation: Any = None,
    output_range: tuple[float | None, float | None] | None = None,
    keep_strays: bool = False,
    output_names: Sequence[str] | None = None,
    output_coordinate: tuple[str, ArrayLike] | None = None,
) -> Expansion:
    """Approximate `f` by a series, from few samples. The points and the terms are chosen for you.

    Parameters
    ----------
    f
        Maps a float64 array of shape (n, d) to shape (n,) or (n, m), real or complex. It is called with few, large
        batches, and may overwrite its argument.
    inputs
        A list of bounds, a basis, or a dict from each name to bounds, a tuple (family, low, high), a frozen
        `scipy.stats` distribution, labels or a fixed number. Or a SALib problem, or the path of its parameter file.
    budget
        The most samples. It is never exceeded. Give this, `rtol` or both.
    rtol
        Stop once the RMS error, divided by f's standard deviation, is estimated to be below this.
    sparsity
        The most terms, over all outputs.
    space
        A search space to which the terms are confined.
    rng
        A seed or a Generator.
    on_nonfinite
        "raise", or "drop" to go on without the points where `f` gives NaN or infinity.
    progress
        True to print a line for each batch on standard error, or a function that takes a `Progress`.
    learners
        Names or objects. By default, every installed learner that suits. ``["series"]`` is the quickest.
    known
        A pair (x, y) of earlier runs from anywhere, as `fit` takes them. They count toward the budget.
    correlation
        Of the inputs' normal scores: a dict such as ``{("a", "b"): 0.8}``, or a matrix. By default there is none.
    output_range
        What `f` can return, such as (0, None). Only with this are values, quantiles and intervals clipped.
    keep_strays
        Whether to fit values that the other rows contradict, rather than set them aside with a warning.
    output_names
        One for each output. By default, the columns' names if `f` returns a data frame.
    output_coordinate
        A name and its value at each output, such as ("time", times).

    Returns
    -------
    Expansion
        Its `error_estimate` comes from points that the choice of terms has not seen.

    Warns
    -----
    OrthosiftWarning
        If the tolerance was not reached or `f` defeats the method. The expansion is then the best one found.
    """
    basis = as_basis(inputs)
    if budget is None and rtol is None:
        raise ArgumentError("Say when to stop: give a budget (the most samples), an rtol (the error wanted) or both.")
    budget = None if budget is None else whole_number("budget", budget)
    rtol = None if rtol is None else positive_number("rtol", rtol)
    sparsity = None if sparsity is None else whole_number("sparsity", sparsity)
    if space is not None:
        check_space(space, basis)
    output_range = checked_range(output_range)
    table = known_runs(known, basis, output_range, on_nonfinite == "drop")
    outputs = None if table is None else table.y[0].size
    names = checked_names(output_names, outputs)
    coordinate = checked_coordinate(output_coordinate, len(names) if names else outputs)
    options = shared_options(basis, learners, correlation, output_range)
    options |= {"known": table and (table.x, table.y), "keep_strays": True if keep_strays else None}
    run, report = driver("approximate", options), reporter(progress)
    with Sampler(f, basis, max_samples=budget, on_nonfinite=on_nonfinite, rng=rng) as sampler:
        expansion = run(sampler, budget=budget, rtol=rtol, sparsity=sparsity, space=space, report=report)
    findings = report_failures(expansion.failed, expansion.samples, basis) + report_range(sampler, output_range)
    return _described(
        expansion,
        findings=(*expansion.findings, *findings),
        correlation=correlation,
        output_range=output_range if expansion.real else None,
        output_names=names or sampler.output_names or (table and table.output_names),
        output_coordinate=coordinate,
    )


def fit(
    x: ArrayLike,
    y: ArrayLike,
    inputs: Any,
    *,
    sparsity: int | None = None,
    space: SearchSpace | None = None,
    rng: Seed = 0,
    progress: bool | Reporter = False,
    learners: Any = None,
    correlation: Any = None,
    output_range: tuple[float | None, float | None] | None = None,
    keep_strays: bool = False,
    output_names: Sequence[str] | None = None,
    output_coordinate: tuple[str, ArrayLike] | None = None,
) -> Expansion:
    """Fit an expansion to a table that already exists, choosing the terms as `approximate` does.

    Parameters
    ----------
    x
        Points of shape (n, d), or a dict or data frame with a column for each input's name.
    y
        Values of shape (n,) or (n, m). A data frame, a pandas Series or a dict also gives the outputs' names.
    inputs
        As for `approximate`. The statistics of the result refer to these distributions, not to the table's.
    sparsity
        The most terms, over all outputs.
    space
        A search space to which the terms are confined.
    rng
        Decides which rows are held out for the error estimate. The default makes the fit repeatable.
    progress, learners, correlation, output_range, keep_strays, output_names, output_coordinate
        As for `approximate`.

    Returns
    -------
    Expansion
    """
    basis, output_range = as_basis(inputs), checked_range(output_range)
    table = checked_table(x, y, basis, output_range)
    names = checked_names(output_names, table.y[0].size) or table.output_names
    coordinate = checked_coordinate(output_coordinate, table.y[0].size)
    sparsity = None if sparsity is None else whole_number("sparsity", sparsity)
    if space is not None:
        check_space(space, basis)
    options = shared_options(basis, learners, correlation, output_range)
    options |= {"report": reporter(progress) if progress else None, "keep_strays": True if keep_strays else None}
    expansion = driver("fit", options)(table.x, table.y, basis, sparsity=sparsity, space=space, rng=generator(rng))
    return _described(
        expansion, correlation=correlation, output_range=output_range, output_names=names, output_coordinate=coordinate
    )


def _described(expansion: Expansion, **fields: Any) -> Expansion:
    """Return the expansion with those `fields` that are not None. One that does not fit must not cost the result."""
    given = {name: value for name, value in fields.items() if value is not None}
    outputs = expansion.coefficients.shape[1] if expansion.coefficients.ndim == 2 else 1
    for name, check in (("output_names", checked_names), ("output_coordinate", checked_coordinate)):
        try:
            check(given.get(name), outputs)
        except ArgumentError as error:
            del given[name]
            warn(f"{error} The result has no {name}: add it with dataclasses.replace.")
    return replace(expansion, **given) if given else expansion
