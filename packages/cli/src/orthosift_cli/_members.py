"""The other distributions, which the command imports only where it needs them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from orthosift import OrthosiftError

_DISTRIBUTIONS = {
    "distributed": "Dask's package distributed",
    "orthosift_export": "orthosift-export",
    "orthosift_models": "orthosift-models",
    "orthosift_plots": "orthosift-plots",
    "orthosift_problems": "orthosift-problems",
    "scipy": "orthosift-basis-distribution",
}


@contextmanager
def needed_for(purpose: str) -> Iterator[None]:
    """Turn a failed import in the block into a message that names what to install."""
    try:
        yield
    except ModuleNotFoundError as error:
        module = (error.name or "").partition(".")[0]
        raise OrthosiftError(
            f"{purpose} needs {_DISTRIBUTIONS.get(module, module)}, which is not installed. "
            "Install it in the environment that orthosift runs in."
        ) from None
