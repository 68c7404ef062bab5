"""Algorithm 1 of Kämmerer, Potts and Taubert: detect the index set one group of inputs at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from .._basis.spaces import SearchSpace
from .._errors import ArgumentError
from .._expansion.expansion import Expansion
from .._memory import reuse_freed_blocks
from .._plugins.protocols import Strategy
from .._sampling.progress import Progress, Reporter
from .._sampling.sampler import Sampler
from .candidates import Group, axes, product
from .step import Detected, Detector


def dimension_incremental(detector: Detector, stages: Stages, space: SearchSpace) -> Detected:
    """Return the terms of all inputs."""
    sampler, run = detector.sampler, partial(stages.run, detector)
    # Step 1: each input alone, on the projection of the search space.
    found = run(axes(space, sampler.basis, sampler.limits))
    return stages.merge_all(found, lambda u, v: product(space, sampler.basis.dimension, u, v, sampler.limits), run)


@dataclass(frozen=True)
class Stages:
    """Runs stages of independent steps, on threads if allowed. `done` gathers the steps, of which there are `total`."""

    strategy: Strategy
    refit: bool
    workers: int
    rng: np.random.Generator
    report: Reporter
    total: int | None
    done: list[Detected] = field(default_factory=list)

    def merge_all(
        self,
        found: list[Detected],
        candidates: Callable[[Group, Group], Group],
        run: Callable[[Sequence[Group]], list[Detected]],
    ) -> Detected:
        """Return the terms of all inputs, from those `found` for each alone."""
        # Step 2: merge two groups at a time, on some of the pairs of their indices, until one holds every input.
        while len(found) > 1:
            groups = [detected.group for detected in found]
            merges = next_stage(self.strategy, [g.inputs for g in groups], [len(g.indices) for g in groups], self.rng)
            waiting = [detected for i, detected in enumerate(found) if not any(i in pair for pair in merges)]
            merged = run([candidates(groups[u], groups[v]) for u, v in merges])
            found = sorted(waiting + merged, key=lambda detected: detected.group.inputs)

        # Step 3: the last step's coefficients are the result, unless they are to be computed again on the final set.
        return run([found[0].group])[0] if self.refit and len(found[0].group.indices) else found[0]

    def run(self, detector: Detector, stage: Sequence[Group]) -> list[Detected]:
        """Detect within each of some candidate sets."""
        reuse_freed_blocks()
        # Each step has its own generator, so the order in which they run does not matter.
        rngs = [np.random.default_rng(seed) for seed in self.rng.integers(2**63, size=(len(stage), 2))]
        with ThreadPoolExecutor(self.workers) as pool:
            mapper = pool.map if self.workers > 1 and len(stage) > 1 else map
            for detected in mapper(detector.detect, stage, rngs):
                self.done.append(detected)
                record = detected.record
                message = f"step {len(self.done)}: kept {record.kept:,} of {record.candidates:,} candidates"
                self.report(Progress(message, len(self.done), self.total, detector.sampler.samples))
        return self.done[-len(stage) :]


def expansion_of(last: Detected, sampler: Sampler) -> Expansion:
    """Return the terms of a last step, the largest first."""
    by_size = np.argsort(-np.abs(last.coefficients).max(axis=1), kind="stable")
    return Expansion(
        sampler.basis,
        last.group.indices[by_size],
        last.coefficients[by_size].reshape(len(by_size), *(sampler.shape or ())),
        real=sampler.is_real,
        output_names=sampler.output_names,
    )


def next_stage(
    strategy: Strategy, groups: Sequence[tuple[int, ...]], sizes: Sequence[int], rng: np.random.Generator
) -> list[tuple[int, ...]]:
    """Return the strategy's next merges, checked."""
    merges = [tuple(pair) for pair in strategy.merges(groups, sizes, rng)]
    used = [i for pair in merges for i in pair]
    if {len(pair) for pair in merges} != {2} or len(set(used)) < len(used) or not set(used) <= set(range(len(groups))):
        raise ArgumentError(
            f"The strategy {strategy!r} chose the merges {merges} for the groups {list(groups)}. It must give at least "
            "one pair of positions in that list, with no position twice, until one group holds every input."
        )
    return merges
