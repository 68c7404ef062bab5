"""The limits on samples and memory, checked before a step allocates."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ._errors import LimitError


@dataclass(frozen=True)
class Limits:
    """What a step may still spend.

    Attributes
    ----------
    samples
        Evaluations of f that are left; infinite if there is no limit.
    memory
        Bytes.
    """

    samples: float = math.inf
    memory: float = math.inf

    def require(
        self,
        what: str,
        *,
        samples: float = 0,
        memory: float = 0,
        remedy: str = "Shrink the search space, the sparsity or the iterations",
    ) -> None:
        """Raise a `LimitError` that names `what` if it needs more samples or bytes than there are."""
        if samples > self.samples:
            raise LimitError(
                f"{what} needs {samples:,.0f} samples, but the limit leaves {self.samples:,.0f}. "
                f"{remedy}, or raise max_samples.",
                "samples",
            )
        if memory > self.memory:
            raise LimitError(
                f"{what} needs about {memory / 2**30:.3g} GiB of memory, but the limit is "
                f"{self.memory / 2**30:.3g} GiB. {remedy}, or raise max_memory."
            )
