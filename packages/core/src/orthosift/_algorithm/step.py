"""One step of the algorithm: draw anchors, get the projected coefficients, keep the largest."""

from __future__ import annotations

from dataclasses import dataclass
from time import perf_counter

import numpy as np

from .._arrays import Floats, Ints, Values
from .._basis.index_sets import largest_terms
from .._errors import ArgumentError
from .._expansion.record import StepRecord
from .._expansion.statistics import relative_sizes, rms
from .._plugins.protocols import Method, Step
from .._sampling.sampler import Sampler
from .candidates import Group

_RELATIVE_THRESHOLD = 1e-12  # of a projection's largest value: the paper's threshold for a function of size 1
_DRAWS = 4  # of anchors, each twice as many as the last, before a step accepts that it finds nothing
_PROBES = 32  # nodes at least, and else one for each candidate: the finer a series, the narrower the places it misses
_PROBED_ENTRIES = 2**22  # of their matrix, at most


@dataclass(frozen=True)
class Detected:
    """What a step kept. `coefficients`, of shape (s, m), mean something only once the group holds every input."""

    group: Group
    coefficients: Values
    record: StepRecord
    blind: bool  # no coefficient passed the threshold
    peak: float  # the largest value of f that the step saw
    nodes: int  # for each anchor
    # Root mean squares over the anchors, with a column for each output. They are empty unless the detector asks.
    kept_sizes: Floats  # of each kept candidate's coefficient
    dropped_sizes: Floats
    misfit: Floats  # of the series of all candidates, at new nodes


@dataclass(frozen=True)
class Detector:
    """The settings that all steps share."""

    sampler: Sampler
    method: Method
    sparsity: int | None
    local_sparsity: int | None
    threshold: float | None
    iterations: int
    rtol: float | None = None
    measures: bool = False  # whether a step notes the sizes of its coefficients
    probes: bool = False  # whether it samples a few more nodes, for its misfit

    def detect(self, candidates: Group, rng: np.random.Generator) -> Detected:
        """Return the candidates that are among the largest for at least one anchor."""
        start, samples, peak = perf_counter(), 0, 0.0
        inputs, basis = candidates.inputs, self.sampler.basis
        final = len(inputs) == basis.dimension
        indices = candidates.indices if len(candidates.indices) else np.zeros((1, len(inputs)), np.int32)
        for draw in range(1 if final else _DRAWS):
            step = Step(
                basis.select(inputs),
                indices,
                self.sparsity if final else self.local_sparsity,
                self.threshold,
                self.sampler.limits,
                rng,
                anchors=1 if final else self.iterations * 2**draw,
                outputs=self.sampler.outputs,
                final=final,
                gaps=self.sampler.drops,
                rtol=self.rtol,
                least_terms=candidates.least_terms,
            )
            sample = _Anchored(self.sampler, inputs, basis.from_uniform(rng.random((step.anchors, basis.dimension))))
            coefficients = self._solve(step, sample)
            kept, last = self._select(step, coefficients, sample.peaks)
            misfit = _misfit(step, sample, coefficients) if self.probes else np.empty(0)
            samples, peak = samples + sample.samples, max(peak, float(sample.peaks.max()))
            if len(kept):
                break
        # A step that finds nothing passes the constant on, so that later steps still look at the other inputs.
        group = Group(inputs, indices[kept] if len(kept) or final else np.zeros((1, len(inputs)), np.int32))
        record = StepRecord(inputs, len(indices), samples, len(kept), perf_counter() - start)
        sizes = np.empty((0, 0)), np.empty((0, 0))
        if self.measures:
            every = rms(coefficients).T
            sizes = every[kept], np.delete(every, kept, axis=0)
        return Detected(group, last, record, not len(kept), peak, sample.samples // step.anchors, *sizes, misfit)

    def _solve(self, step: Step, sample: _Anchored) -> Values:
        coefficients = np.asarray(self.method.plan(step).solve(sample))
        wanted = (step.anchors * self.sampler.outputs, len(step.candidates))
        if coefficients.shape != wanted or not np.isfinite(coefficients).all():
            raise ArgumentError(
                f"The method {self.method!r} must return finite coefficients of shape {wanted}, but returned shape "
                f"{coefficients.shape}. Run orthosift.testing.check_method on it, or choose another method."
            )
        return coefficients.reshape(step.anchors, self.sampler.outputs, -1)

    def _select(self, step: Step, coefficients: Values, peaks: Floats) -> tuple[Ints, Values]:
        """Return the union of each anchor's largest terms, and the last anchor's coefficients of those, (kept, m)."""
        floors = _RELATIVE_THRESHOLD * peaks if self.threshold is None else self.threshold
        floors = np.broadcast_to(floors, step.anchors * self.sampler.outputs).reshape(step.anchors, -1)
        partners = step.partners if self.sampler.is_real and step.basis.is_complex else None
        constant = np.asarray(~step.candidates.any(axis=1)) if self.sampler.outputs > 1 else None
        keep = np.zeros(len(step.candidates), bool)
        for anchor, floor in zip(coefficients, floors, strict=True):
            terms = anchor.T
            if partners is not None and step.final:
                terms = (terms + terms[partners].conj()) / 2
            sizes = np.abs(terms)
            sizes[sizes < floor] = 0
            ranks = sizes[:, 0] if constant is None else relative_sizes(sizes, constant)
            keep[largest_terms(ranks, step.sparsity, partners)] = True
        kept = np.flatnonzero(keep)
        return kept, np.where(sizes[kept] > 0, terms[kept], 0)


def _misfit(step: Step, sample: _Anchored, coefficients: Values) -> Floats:
    """Return each output's RMS error at random nodes, for coefficients of shape (anchors, outputs, candidates)."""
    count = max(_PROBES, min(len(step.candidates), _PROBED_ENTRIES // len(step.candidates)))
    nodes = step.basis.from_uniform(step.rng.random((count, step.basis.dimension)))
    series = np.einsum("amk,nk->amn", coefficients, step.basis.values(step.candidates, nodes))
    residual = np.nan_to_num(sample(nodes).reshape(series.shape) - series)
    return rms(residual.swapaxes(1, 2).reshape(-1, series.shape[1]))


class _Anchored:
    """The function `sample` that a rule gets. It notes each projection's largest value."""

    def __init__(self, sampler: Sampler, inputs: tuple[int, ...], anchors: Floats) -> None:
        self._sampler, self._inputs, self._anchors = sampler, inputs, anchors
        self.samples, self.peaks = 0, np.zeros(1)

    def __call__(self, nodes: Floats) -> Values:
        values = self._sampler.anchored(self._inputs, self._anchors, nodes)
        self.samples += len(nodes) * len(self._anchors)
        if self._sampler.drops or np.iscomplexobj(values):
            peaks = np.fmax.reduce(np.abs(values), axis=1, initial=0)
        else:  # without a further array
            peaks = np.maximum(values.max(axis=1, initial=0), -values.min(axis=1, initial=0))
        self.peaks = np.maximum(self.peaks, peaks) if self.peaks.any() else peaks
        return values
