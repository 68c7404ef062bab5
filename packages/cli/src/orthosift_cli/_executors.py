"""Where the runs of a study's model take place."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from orthosift import ModelError

from ._members import needed_for
from ._study import Model
from ._terminal import note, quoted

_CONNECT = 10  # seconds for a Dask scheduler to answer: one that is up takes far less


def executor_for(model: Model) -> AbstractContextManager[Any]:
    """Return the executor as a context. Python needs processes; threads suffice to wait for any other model."""
    if model.dask is not None:
        return _cluster(model.dask)
    if model.workers == 1:
        return nullcontext()
    return _processes(model.workers) if model.python else ThreadPoolExecutor(model.workers)


def _processes(count: int) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _prepare_worker)


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the command, which lets started runs finish
    os.dup2(2, 1)  # what the model prints is no result
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)


@contextmanager
def _cluster(address: str) -> Iterator[Any]:
    with needed_for("A study on Dask"):
        from distributed import Client
    try:
        client = Client(address, timeout=_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise ModelError(
            f"The Dask scheduler {quoted(address)} cannot be reached: {str(error).rstrip('.')}. Start it, or correct "
            "the address, which has the form tcp://HOST:PORT."
        ) from None
    with client:
        if not client.nthreads():
            note("The Dask cluster has no workers yet. The runs start when one joins.")
        yield client
