"""Algorithm 1 of Kämmerer, Potts and Taubert: detect the index set one group of inputs at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from .._basis.spaces import SearchSpace
from .._errors import ArgumentError
from .._plugins.protocols import Strategy
from .candidates import Group, axes, product
from .step import Detected, Detector


def dimension_incremental(
    detector: Detector,
    space: SearchSpace,
    strategy: Strategy,
    refit: bool,
    run: Callable[[Sequence[Group]], list[Detected]],
) -> Detected:
    """Return the terms of all inputs. `run` does a stage: it detects within each of some independent candidate sets."""
    sampler = detector.sampler
    basis = sampler.basis

    # Step 1: each input alone, on the projection of the search space.
    found = run(axes(space, basis, sampler.limits))

    # Step 2: merge two groups at a time, on K = (I_u x I_v) within the search space, until one holds every input.
    while len(found) > 1:
        groups = [detected.group for detected in found]
        merges = next_stage(strategy, [g.inputs for g in groups], [len(g.indices) for g in groups], sampler.rng)
        waiting = [detected for i, detected in enumerate(found) if not any(i in pair for pair in merges)]
        merged = run([product(space, basis.dimension, groups[u], groups[v], sampler.limits) for u, v in merges])
        found = sorted(waiting + merged, key=lambda detected: detected.group.inputs)

    # Step 3: the last step's coefficients are the result, unless they are to be computed again on the final set.
    return run([found[0].group])[0] if refit and len(found[0].group.indices) else found[0]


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
