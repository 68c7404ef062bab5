"""The door to the paper's algorithm: its arguments, and the expansion that it returns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._algorithm.incremental import Stages, dimension_incremental, expansion_of
from .._algorithm.shortfall import is_cut_short
from .._algorithm.step import Detected, Detector
from .._algorithm.tolerance import to_tolerance
from .._arguments import positive_number, whole_number
from .._arrays import Floats, Seed
from .._basis.product import Basis
from .._basis.spaces import SearchSpace
from .._errors import ArgumentError, ArgumentTypeError, warn
from .._expansion.expansion import Expansion
from .._expansion.record import Finding
from .._plugins import registry
from .._plugins.protocols import Method, Strategy
from .._sampling.holdout import HoldOut
from .._sampling.progress import Reporter, reporter
from .._sampling.sampler import Sampler
from .._sampling.validation import estimate_error, failure_finding
from .options import check_space, resolve

_EXACT = 1e-5  # a relative error that the methods' solvers may leave: neither the space nor the sparsity is to blame
_NOTABLE = 0.01  # a relative error whose cause is worth a warning, beside the finding


def detect(
    f: Callable[[Floats], Any],
    basis: Basis,
    space: SearchSpace | None = None,
    sparsity: int | None = None,
    *,
    rtol: float | None = None,
    local_sparsity: int | None = None,
    threshold: float | None = None,
    iterations: int = 5,
    method: str | Method | None = None,
    strategy: str | Strategy = "one-by-one",
    max_samples: int | None = None,
    max_memory: float | None = None,
    validate: int = 0,
    refit: bool = False,
    workers: int = 1,
    rng: Seed = None,
    on_nonfinite: str = "raise",
    progress: bool | Reporter = False,
    correlation: None = None,
) -> Expansion:
    """Find the largest terms of `f` by the dimension-incremental algorithm: to a tolerance, or in a search space.

    Parameters
    ----------
    f
        Maps a float64 array of shape (n, d) to shape (n,) or (n, m), real or complex. It may be called with any n,
        and may overwrite its argument.
    basis
        From `orthosift.basis`.
    space
        A `FullGrid`, `HyperbolicCross` or `LpBall`. With `rtol` it is optional.
    sparsity
        The most terms, over all outputs; each of a conjugate pair counts. Give this, `rtol` or a threshold.
    rtol
        Grow the search until the RMS error at test points, divided by f's standard deviation, is below this. A space
        or a sparsity is then a limit. If a limit or noise ends the run first, a warning says which.
    local_sparsity
        The most terms kept at each anchor in the steps before the last. By default 1.2 times the sparsity.
    threshold
        Coefficients below this absolute size are dropped. By default it is 1e-12 of f's own size.
    iterations
        The number of anchors in each step. More make it less likely that a term is missed.
    method
        "lattice", "multilattice", "montecarlo", "sparse", or a method object with its settings. By default, the
        installed one of highest priority that suits the basis.
    strategy
        "one-by-one", "dyadic", "data-driven-one-by-one", "data-driven-dyadic", or a strategy object.
    max_samples, max_memory
        A step that would pass one of these is refused before it starts; with `rtol`, the best result so far is
        returned. By default samples have no limit, and memory has one of three quarters of the free bytes.
    validate
        Further samples, at random points, from which `error_estimate` is computed. `findings` then says whether the
        space or the sparsity limits the error. With `rtol`, this is the least number of test points.
    refit
        Whether to compute the coefficients again, with a rule for the final index set alone.
    workers
        Threads for independent steps. With more than one, `f` must be safe to call from several at once.
    rng
        A seed or a Generator. The same seed gives the same result for any number of workers.
    on_nonfinite
        "raise", or "drop" to go on without the points where `f` gives NaN or infinity. Lattices cannot drop any.
    progress
        True to print a line for each step on standard error, or a function that takes a `Progress`.
    correlation
        Refused: the algorithm rests on independent inputs. `approximate` and `fit` take one.

    Returns
    -------
    Expansion

    Examples
    --------
    >>> import orthosift as osf
    >>> def f(x):
    ...     return 3 + np.cos(2 * np.pi * (5 * x[:, 0] - 17 * x[:, 3]))
    >>> e = osf.detect(f, osf.basis("fourier", 4), osf.FullGrid(32), sparsity=10, rng=0)
    >>> sorted(e.indices.tolist())
    [[-5, 0, 0, 17], [0, 0, 0, 0], [5, 0, 0, -17]]
    >>> len(osf.detect(f, osf.basis("fourier", 4), rtol=1e-8, rng=0).indices)
    3
    """
    if not isinstance(basis, Basis):
        raise ArgumentTypeError(f"basis must come from orthosift.basis, as in basis('fourier', 10), not {basis!r}.")
    if correlation is not None:
        raise ArgumentError("detect needs independent inputs, and takes no correlation. Use approximate or fit.")
    if rtol is not None:
        rtol = positive_number("rtol", rtol)
    elif space is None:
        raise ArgumentError("Give rtol, the relative error to reach, or else a search space and a sparsity.")
    if space is not None:
        check_space(space, basis)
    if sparsity is None and threshold is None and rtol is None:
        raise ArgumentError("Say which terms to keep: give rtol, a sparsity (how many) or a threshold (how large).")
    if sparsity is not None:
        sparsity = whole_number("sparsity", sparsity)
        if local_sparsity is None and rtol is None:
            local_sparsity = -(-6 * sparsity // 5)
    local_sparsity = None if local_sparsity is None else whole_number("local_sparsity", local_sparsity)
    threshold = None if threshold is None else positive_number("threshold", threshold, or_zero=True)
    iterations, workers = whole_number("iterations", iterations), whole_number("workers", workers)
    validate = whole_number("validate", validate, 0)
    chosen, order = _method(method, basis, on_nonfinite == "drop"), resolve("strategy", strategy, Strategy)
    report = reporter(progress)

    sampler = Sampler(f, basis, max_samples=max_samples, max_memory=max_memory, on_nonfinite=on_nonfinite, rng=rng)
    with sampler:
        measures = bool(validate or rtol)
        detector = Detector(sampler, chosen, sparsity, local_sparsity, threshold, iterations, rtol, measures)
        total = None if rtol else 2 * basis.dimension - 1 + bool(refit)
        stages = Stages(order, refit, workers, sampler.rng, report, total)
        if rtol is not None:
            expansion, shortfall = to_tolerance(detector, stages, space, HoldOut(sampler, rtol, validate))
        else:
            assert space is not None
            expansion, shortfall = _in_space(detector, stages, space, validate)
    findings = [shortfall] if shortfall else []
    if shortfall and (rtol or np.asarray(expansion.error_estimate).max() > _NOTABLE):
        warn(shortfall.message)
    if len(sampler.failed):
        findings.append(failure_finding(sampler.failed, sampler.samples, basis))
        warn(findings[-1].message)
    steps = tuple(detected.record for detected in stages.done)
    return replace(expansion, samples=sampler.samples, steps=steps, failed=sampler.failed, findings=tuple(findings))


def _in_space(
    detector: Detector, stages: Stages, space: SearchSpace, validate: int
) -> tuple[Expansion, Finding | None]:
    """Run the paper's algorithm once. With points to `validate` it, also say what limits its error."""
    sampler = detector.sampler
    expansion = expansion_of(dimension_incremental(detector, stages, space), sampler)
    _report_blind_steps(stages.done, sampler.basis)
    if not validate or (measured := estimate_error(expansion, sampler, validate)) is None:
        return expansion, None
    errors, estimate = measured
    expansion, worst = replace(expansion, error_estimate=estimate), int(estimate.argmax())
    if estimate[worst] < _EXACT:
        return expansion, None
    if not is_cut_short(stages.done, errors, worst):
        kind, cause = "space", f"the search space, {space!r}, limits it, unless f is noisy. Give a larger one"
    elif detector.sparsity and any(step.record.kept >= detector.sparsity - 1 for step in stages.done):
        kind, cause = "sparsity", f"the sparsity, {detector.sparsity:,}, limits it. Raise that"
    else:
        kind, cause = "sparsity", "the threshold or the local sparsity limits it. Keep more terms"
    return expansion, Finding(kind, f"The error is {estimate[worst]:.2g}, and {cause}, or give only rtol.")


def _method(given: object, basis: Basis, gaps: bool) -> Method:
    def works(method: Method) -> bool:
        return method.suits(basis) and (not gaps or getattr(method, "accepts_gaps", False))

    working: dict[str, Method] = {name: method for name, method in registry.named("method").items() if works(method)}
    others = (
        f"Use one that works here: {', '.join(sorted(working))}."
        if working
        else f"Install orthosift-method-montecarlo, which works for every basis.{registry.failures()}"
    )
    if given is None:
        if not working:
            raise ArgumentError(f"No installed method works for {basis!r}{' with failed points' * gaps}. {others}")
        return max(working.values(), key=lambda method: method.priority)
    method: Method = resolve("method", given, Method)
    if not method.suits(basis):
        raise ArgumentError(f"The method {given!r} does not suit {basis!r}. {others}")
    if not works(method):
        raise ArgumentError(f"The method {given!r} needs every node, so it cannot drop failed points. {others}")
    return method


def _report_blind_steps(steps: Sequence[Detected], basis: Basis) -> None:
    blind, peak = [step for step in steps if step.blind], max(step.peak for step in steps)
    if blind and peak > 0:
        names = ", ".join(basis.names[j] for j in blind[0].record.inputs)
        warn(
            f"The step for {names} kept no term, although f reached {peak:.3g}, so the expansion may miss much or all "
            "of f. Lower the threshold, or raise the sparsity, the iterations or the size of the search space."
        )
