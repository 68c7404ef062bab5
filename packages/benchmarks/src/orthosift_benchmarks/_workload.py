"""A seeded piece of work, and the asv benchmarks that it gives."""

from __future__ import annotations

import gc
import hashlib
import inspect
import math
import sys
import time
import tracemalloc
import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import orthosift as osf
import orthosift_problems

from ._skips import skip

_ROUNDING = 1e-12  # smaller errors count as this, or a change in the last bit would be a regression
_REVISION = 2  # raise it when a standard workload does other work, so that old results are not compared with new ones


class Workload(ABC):
    """A seeded piece of work, whose time, peak memory, samples and error asv tracks.

    A subclass defines `run`. If it takes no samples, it sets ``track_samples = None``.

    Attributes
    ----------
    needs : sequence of str
        What plugins must offer, as ``"kind:name"``. The kinds are basis, method, strategy, learner, goal, evaluator
        and copula. A commit that lacks one is skipped.
    problem : str or None
        The name of a function of `orthosift_problems`, which is then `f`.

    Examples
    --------
    >>> import orthosift as osf
    >>> class Ishigami(Workload):
    ...     needs, problem = ["goal:approximate"], "ishigami"
    ...
    ...     def run(self):
    ...         return osf.approximate(self.f, self.f.basis, budget=40, learners=["series"], rng=0)
    >>> workload = Ishigami()
    >>> workload.setup()
    >>> workload.track_samples()
    40
    """

    needs: Sequence[str] = ()
    problem: str | None = None
    f: Any
    timer = staticmethod(time.process_time)  # unlike the clock, it does not count the waits for a busy processor
    # For asv: `setup` has warmed up, and each round takes up to five timings, or as many as fit in a second.
    warmup_time, min_run_count, repeat = 0, 1, (1, 5, 1.0)
    _ready = False

    def prepare(self) -> None:  # noqa: B027
        """Make what `run` needs. This is not measured."""

    @abstractmethod
    def run(self) -> Any:
        """Do the work, and return its result."""

    def samples(self, result: Any) -> int:
        """Return the number of samples behind a result of `run`. By default the result is an expansion."""
        return int(result.samples)

    def error(self, result: Any) -> float:
        """Return the relative error of a result of `run`. By default the result is a surrogate of `f`."""
        return float(self.f.error(result))

    @property
    def version(self) -> str:
        """A hash of the modules that define the workload. asv compares only results of one version."""
        modules = {base.__module__ for base in type(self).__mro__ if issubclass(base, Workload)}
        sources = [inspect.getsource(sys.modules[name]) for name in sorted(modules) if not _is_ours(name)]
        return hashlib.sha256(repr((_REVISION, sources)).encode()).hexdigest()

    def setup(self) -> None:
        """Prepare, and run once, which keeps compilation out of the time and the memory."""
        if self._ready:
            return
        _require((*self._standard_needs(), *self.needs))
        if self.problem is not None:
            self.f = _load_problem(self.problem)
        try:
            self.prepare()
            self._result = self._run_quietly()
        except NotImplementedError as error:  # which asv would take for a wish to skip
            raise RuntimeError(f"{type(self).__name__} called something that is not implemented.") from error
        self._ready = True

    def time_run(self) -> None:
        self._run_quietly()

    def track_peak_memory(self) -> int:
        # The process's own peak would be mostly that of the imports and the compiler.
        gc.collect()
        tracemalloc.start()
        try:
            self._run_quietly()
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    def track_samples(self) -> int:
        return self.samples(self._result)

    def track_error(self) -> float:
        error = float(self.error(self._result))
        if not math.isfinite(error):  # asv would take NaN for a skipped benchmark
            raise osf.OrthosiftError(f"The error of {type(self).__name__} is {error}: its result is not finite.")
        return max(error, _ROUNDING)

    track_peak_memory.unit = "bytes"  # type: ignore[attr-defined]
    track_samples.unit = "samples"  # type: ignore[attr-defined]
    track_error.unit = "relative error"  # type: ignore[attr-defined]

    def _standard_needs(self) -> Sequence[str]:
        """Return the needs that follow from other attributes."""
        return ()

    def _run_quietly(self) -> Any:
        with warnings.catch_warnings(action="ignore", category=osf.OrthosiftWarning):  # the error is tracked anyway
            return self.run()


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] == __package__


def _require(needs: Sequence[str]) -> None:
    """Skip the workload unless the plugins offer all of `needs`, and fail if a broken plugin may be the reason."""
    plugins = osf.plugins()
    offered = {f"{kind}:{name}".replace("family:", "basis:") for plugin in plugins for kind, name in plugin.offers}
    missing = [need for need in needs if need not in offered]
    if not missing:
        return
    cause = f"No plugin offers {', '.join(missing)}."
    if broken := [f"{plugin.distribution} failed to load: {plugin.error}." for plugin in plugins if plugin.error]:
        raise osf.OrthosiftError(" ".join([cause, *broken]))
    kinds = {need.partition(":")[0] for need in missing}
    alike = sorted(offer for offer in offered if offer.partition(":")[0] in kinds)
    skip(f"{cause} On offer: {', '.join(alike) or 'none of that kind'}.")


def _load_problem(name: str) -> Any:
    if name not in orthosift_problems.names():
        skip(f"orthosift_problems has no problem {name!r}.")
    return orthosift_problems.problem(name)
