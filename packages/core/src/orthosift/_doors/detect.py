"""The door to the paper's algorithm: its arguments, and the expansion that it returns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from .._algorithm.candidates import Group
from .._algorithm.incremental import dimension_incremental
from .._algorithm.step import Detected, Detector
from .._arguments import positive_number, whole_number
from .._arrays import Floats, Seed
from .._basis.product import Basis
from .._basis.spaces import SearchSpace
from .._errors import ArgumentError, ArgumentTypeError, warn
from .._expansion.expansion import Expansion
from .._plugins import registry
from .._plugins.protocols import Method, Strategy
from .._sampling.progress import Progress, Reporter, reporter
from .._sampling.sampler import Sampler
from .._sampling.validation import estimate_error, failure_finding
from .options import check_space, resolve


def detect(
    f: Callable[[Floats], Any],
    basis: Basis,
    space: SearchSpace,
    sparsity: int | None = None,
    *,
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
    """Find the largest terms of `f` within a search space, by the dimension-incremental algorithm.

    Parameters
    ----------
    f
        Maps a float64 array of shape (n, d) to shape (n,) or (n, m), real or complex. It may be called with any n,
        and may overwrite its argument.
    basis
        From `orthosift.basis`.
    space
        A `FullGrid`, `HyperbolicCross` or `LpBall`.
    sparsity
        The most terms, over all outputs; each of a conjugate pair counts. Give this, a threshold, or both.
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
        A step that would pass one of these is refused before it starts. By default samples have no limit, and memory
        has one of three quarters of the free bytes.
    validate
        Further samples, at random points, from which `error_estimate` is computed.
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
    """
    if not isinstance(basis, Basis):
        raise ArgumentTypeError(f"basis must come from orthosift.basis, as in basis('fourier', 10), not {basis!r}.")
    if correlation is not None:
        raise ArgumentError("detect needs independent inputs, and takes no correlation. Use approximate or fit.")
    check_space(space, basis)
    if sparsity is None and threshold is None:
        raise ArgumentError("Say which terms to keep: give a sparsity (how many), a threshold (how large) or both.")
    if sparsity is not None:
        sparsity = whole_number("sparsity", sparsity)
        local_sparsity = -(-6 * sparsity // 5) if local_sparsity is None else local_sparsity
    local_sparsity = None if local_sparsity is None else whole_number("local_sparsity", local_sparsity)
    threshold = None if threshold is None else positive_number("threshold", threshold, or_zero=True)
    iterations, workers = whole_number("iterations", iterations), whole_number("workers", workers)
    validate = whole_number("validate", validate, 0)
    chosen, order = _method(method, basis, on_nonfinite == "drop"), resolve("strategy", strategy, Strategy)
    report = reporter(progress)

    sampler = Sampler(f, basis, max_samples=max_samples, max_memory=max_memory, on_nonfinite=on_nonfinite, rng=rng)
    with sampler:
        detector = Detector(sampler, chosen, sparsity, local_sparsity, threshold, iterations)
        stages = _Stages(detector, workers, report, total=2 * basis.dimension - 1 + bool(refit))
        last = dimension_incremental(detector, space, order, refit, stages.run)
        _report_blind_steps(stages.done, basis)
        expansion = _expansion(last, stages.done, sampler)
        estimate = estimate_error(expansion, sampler, validate) if validate else None
    findings = (failure_finding(sampler.failed, sampler.samples, basis),) if len(sampler.failed) else ()
    for finding in findings:
        warn(finding.message)
    return replace(
        expansion, samples=sampler.samples, error_estimate=estimate, failed=sampler.failed, findings=findings
    )


def _expansion(last: Detected, steps: Sequence[Detected], sampler: Sampler) -> Expansion:
    by_size = np.argsort(-np.abs(last.coefficients).max(axis=1), kind="stable")
    return Expansion(
        sampler.basis,
        last.group.indices[by_size],
        last.coefficients[by_size].reshape(len(by_size), *(sampler.shape or ())),
        real=sampler.is_real,
        output_names=sampler.output_names,
        steps=tuple(detected.record for detected in steps),
    )


class _Stages:
    """Runs the steps of a stage, on threads if allowed, and keeps what they found."""

    def __init__(self, detector: Detector, workers: int, report: Reporter, total: int) -> None:
        self._detector, self._workers, self._report, self._total = detector, workers, report, total
        self.done: list[Detected] = []

    def run(self, stage: Sequence[Group]) -> list[Detected]:
        sampler = self._detector.sampler
        # Each step has its own generator, so the order in which they run does not matter.
        rngs = [np.random.default_rng(seed) for seed in sampler.rng.integers(2**63, size=(len(stage), 2))]
        with ThreadPoolExecutor(self._workers) as pool:
            mapper = pool.map if self._workers > 1 and len(stage) > 1 else map
            for detected in mapper(self._detector.detect, stage, rngs):
                self.done.append(detected)
                record = detected.record
                message = f"step {len(self.done)}: kept {record.kept:,} of {record.candidates:,} candidates"
                self._report(Progress(message, len(self.done), self._total, sampler.samples))
        return self.done[-len(stage) :]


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
