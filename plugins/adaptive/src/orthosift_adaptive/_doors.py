"""The functions that users call. They check their own arguments, and import the rest only then."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from orthosift import ArgumentError, Basis, Expansion, Progress, SearchSpace
from orthosift.plugin import (
    Floats,
    Seed,
    Units,
    as_basis,
    check_space,
    checked_coordinate,
    checked_names,
    generator,
    positive_number,
    quantities_of,
    renamed,
    reporter,
    spelling,
    warn,
    whole_number,
)
from orthosift_study import Options, Runs, checked_problem, checked_runs, run


def approximate(
    f: Callable[[Floats], Any],
    inputs: Any,
    budget: int | None = None,
    *,
    rtol: float | None = None,
    sparsity: int | None = None,
    space: SearchSpace | None = None,
    keep_strays: bool = False,
    output_coordinate: tuple[str, ArrayLike] | None = None,
    **options: Unpack[Options],
) -> Expansion:
    """Approximate `f` by a series, from few samples. The points and the terms are chosen for you.

    Parameters
    ----------
    f
        Maps a float64 array of shape (n, d) to shape (n,) or (n, m), real or complex, or to a dict of
        such quantities. It is called with few, large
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
    keep_strays
        True says that no value of `f` is a failure code, as ``failure_codes=[]`` does.
    output_names
        One for each output. By default, the columns' names if `f` returns a data frame.
    output_coordinate
        A name and its value at each output, such as ("time", times).
    options
        What every goal takes: `rng`, `known`, `learners` and the other `orthosift_study.Options`.

    Returns
    -------
    Expansion
        Its `error_estimate` comes from points that the choice of terms has not seen.

    Warns
    -----
    OrthosiftWarning
        If the tolerance was not reached or `f` defeats the method. The expansion is then the best one found.
    """
    from ._goal import Approximate

    basis = as_basis(inputs)
    if budget is None and rtol is None:
        raise ArgumentError("Say when to stop: give a budget (the most samples), an rtol (the error wanted) or both.")
    rtol = None if rtol is None else positive_number("rtol", rtol)
    goal = Approximate(rtol, _checked_terms(basis, sparsity, space), space, bool(keep_strays))
    names = checked_names(options.pop("output_names", None), None)
    coordinate = checked_coordinate(output_coordinate, len(names) if names else None)
    units = Units.of(options.pop("units", None))  # they may refer to these names
    if options.get("coarse") is not None:  # whose outputs are compared with these before any run
        options["output_names"] = names
    e = _described(run(goal, f, basis, budget, **options), output_names=names, output_coordinate=coordinate)
    return cast(Expansion, units.attached(e))


def fit(
    x: ArrayLike,
    y: ArrayLike,
    inputs: Any,
    *,
    sigma: ArrayLike | None = None,
    jac: Any = None,
    coarse: Callable[[Floats], Any] | None = None,
    sparsity: int | None = None,
    space: SearchSpace | None = None,
    rng: Seed = 0,
    progress: bool | Callable[[Progress], object] = False,
    learners: Any = None,
    correlation: Any = None,
    output_range: tuple[float | None, float | None] | None = None,
    failure_codes: Sequence[float] | None = None,
    keep_strays: bool = False,
    output_names: Sequence[str] | None = None,
    output_coordinate: tuple[str, ArrayLike] | None = None,
    units: Mapping[str, Any] | None = None,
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
    sigma
        Each value's standard error, as a number or in the shape of `y`. Precise rows then count for more.
    jac
        The gradients, in shape (n, d) or (n, m, d), or as a dict or data frame with a column for some inputs' names.
        NaN marks a partial derivative that is not known.
    sparsity
        The most terms, over all outputs.
    space
        A search space to which the terms are confined.
    rng
        Decides which rows are held out for the error estimate. The default makes the fit repeatable.
    keep_strays
        Whether to fit values that the other rows contradict, rather than set them aside with a warning.
    coarse, progress, learners, correlation, output_range, failure_codes, output_names, output_coordinate, units
        As for `approximate`.

    Returns
    -------
    Expansion
    """
    from ._fit import fit_table

    problem = checked_problem(
        inputs,
        correlation=correlation,
        output_range=output_range,
        learners=learners,
        failure_codes=failure_codes,
        units=units,
        coarse=coarse,
    )
    runs = checked_runs(x, y, problem, jac=jac)
    names = checked_names(renamed(runs.names, checked_names(output_names, None)), runs.y.shape[1])
    coordinate = checked_coordinate(output_coordinate, runs.y.shape[1])
    quantities = quantities_of(names, runs.y.shape[1], along=coordinate)
    if mistakes := problem.units.mistakes(problem.basis.names, quantities):
        raise ArgumentError(" ".join(mistakes))
    sparsity = _checked_terms(problem.basis, sparsity, space)
    expansion = fit_table(
        runs,
        problem,
        sigma=_checked_sigma(sigma, runs),
        sparsity=sparsity,
        space=space,
        keep_strays=keep_strays,
        rng=generator(rng),
        report=reporter(progress),
    )
    for finding in expansion.findings:
        warn(finding.message)
    return cast(
        Expansion, problem.units.attached(_described(expansion, output_names=names, output_coordinate=coordinate))
    )


def _checked_sigma(sigma: ArrayLike | None, runs: Runs) -> Floats | None:
    if sigma is None:
        return None
    shape = runs.y.shape
    try:
        given = np.array(sigma, float)
        errors = np.broadcast_to(given[:, None] if given.shape == shape[:1] else given, shape)
    except (TypeError, ValueError):
        raise ArgumentError(f"sigma must be a number, or numbers in the shape of y, not {sigma!r:.80}.") from None
    if not (is_sound := ((errors > 0) & np.isfinite(errors)) | runs.failed[:, None]).all():
        row = is_sound.all(axis=1).argmin()
        raise ArgumentError(
            f"sigma must be positive and finite, and is not in row {row}. Give an exact row a tiny one."
        )
    return np.array(errors)


def _checked_terms(basis: Basis, sparsity: int | None, space: SearchSpace | None) -> int | None:
    """Check the limits on the terms, and return the sparsity."""
    if space is not None:
        check_space(space, basis)
    return None if sparsity is None else whole_number("sparsity", sparsity)


def _described(expansion: Expansion, **fields: Any) -> Expansion:
    """Return the expansion with those `fields` that are not None. One that does not fit must not cost the result."""
    fields["output_names"] = renamed(expansion.output_names, fields["output_names"])
    given = {name: value for name, value in fields.items() if value is not None}
    outputs = expansion.coefficients.shape[1] if expansion.coefficients.ndim == 2 else 1
    for name, check in (("output_names", checked_names), ("output_coordinate", checked_coordinate)):
        try:
            check(given.get(name), outputs)
        except ArgumentError as error:
            del given[name]
            warn(f"{error} The result has no {name}{spelling().phrase(': add it with dataclasses.replace', '')}.")
    return replace(expansion, **given) if given else expansion
