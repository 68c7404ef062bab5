"""A model behind a UM-Bridge server."""

from __future__ import annotations

import copy
import json
import threading
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeAlias, TypeVar
from urllib.parse import urlsplit

import numpy as np
from numpy.typing import ArrayLike

from orthosift import ArgumentError, ArgumentTypeError, Basis
from orthosift.plugin import Floats, warn

from . import _fingerprint
from ._server_queue import ServerQueue
from ._worker import Overrun, RunFailed, SetupError

_Answer = TypeVar("_Answer")
Description: TypeAlias = tuple[Any, list[int], list[int]]  # the client, and the sizes of the input and output vectors
_PATIENCE = 120.0  # seconds after which the user is told that the study waits for the server to describe its model
_QUOTED = 300  # characters of a server's own message that ours repeats
_queues: dict[str, ServerQueue] = {}  # by address: a run that was given up keeps its server busy in the next study too


class UMBridge:
    """A model on a UM-Bridge server, as a model of one point for a `BlackBox`. It needs the `umbridge` extra.

    The inputs, in their order, fill the model's input vectors, and its output vectors are joined. A label is sent as
    its position. An error or a wrong answer is one failed run. A server that is gone stops the study, and no point is
    blamed for that. The server is first contacted when a run is needed. A study with ``jac=True`` also makes the
    Gradient call, once for each output and input vector.

    Parameters
    ----------
    url
        The server's address, such as ``"http://localhost:4242"``.
    name
        The model's name on the server. It may be left out if there is only one.
    config
        The model's options, which are sent with every request.

    Examples
    --------
    >>> from orthosift_models import BlackBox, UMBridge
    >>> f = BlackBox(UMBridge("http://localhost:4242", "forward", config={"level": 2}))
    """

    def __init__(self, url: str, name: str | None = None, *, config: Mapping[str, Any] | None = None) -> None:
        if not _is_address(url):
            raise ArgumentError(f"{url!r:.80} is no address of a UM-Bridge server. Write it as http://HOST:PORT.")
        if not isinstance(name, str | None):
            raise ArgumentTypeError(f"name must be the model's name on the server, not {name!r:.80}.")
        try:
            self._config: dict[str, Any] = json.loads(json.dumps({**(config or {})}, allow_nan=False))
        except (TypeError, ValueError):
            raise ArgumentTypeError(f"config must be a dict that JSON can hold, not {config!r:.80}.") from None
        self._url, self._name = url.rstrip("/"), name
        self._description: Description | None = None
        self._jac = False

    def __call__(self, x: ArrayLike) -> Any:
        """Evaluate the model at one point, of shape (d,), and return its one output or an array of them."""
        return self._evaluate(x, None)

    def _evaluate(self, x: ArrayLike, timeout: float | None) -> Any:
        client, inputs, outputs = self._description = self._description or self._describe()
        point = np.asarray(x, np.float64)
        if point.shape != (sum(inputs),):
            raise SetupError(
                f"The model {client.name!r} at {self._url} takes {sum(inputs)} numbers (vectors of sizes {inputs}), "
                f"but got shape {point.shape}. Give it that many inputs, a fixed number for each that does not vary, "
                "and pass BlackBox(model) as f."
            )
        vectors = [vector.tolist() for vector in np.split(point, np.cumsum(inputs)[:-1])]
        send, queue = partial(client, vectors, self._config), _queues.setdefault(self._url, ServerQueue(self._url))
        try:
            answer = send() if timeout is None else queue.within(timeout, send)
        except (Overrun, SetupError):
            raise
        except Exception as error:  # the package raises plain ones
            self._offered()  # which raises if the fault is the server's and not the point's
            raise RunFailed(_cause(error), signalled=_is_unreachable(error)) from None  # it may have been restarted
        if not _has_sizes(answer, outputs):
            raise RunFailed(f"the server answered {answer!r:.80} in place of vectors of numbers, of sizes {outputs}")
        values = np.array([number for vector in answer for number in vector], np.float64)
        y = float(values[0]) if len(values) == 1 else values
        if not self._jac:
            return y
        ask = partial(self._gradient, vectors)
        try:
            return y, ask() if timeout is None else queue.within(timeout, ask)
        except SetupError:
            raise
        except Exception:  # the values are paid for, and count without it
            return y, None

    def _gradient(self, vectors: list[list[float]]) -> Floats:
        """Return shape (m, d)."""
        assert self._description is not None
        client, inputs, outputs = self._description
        rows = [
            np.concatenate([client.gradient(out, wrt, vectors, unit, self._config) for wrt in range(len(inputs))])
            for out, size in enumerate(outputs)
            for unit in np.eye(size).tolist()
        ]
        return np.array(rows, np.float64).reshape(sum(outputs), sum(inputs))

    def _offered(self) -> list[str]:
        """Return the names of the server's models. A load balancer knows them without starting a job."""
        return self._ask(lambda: list(_package().supported_models(self._url)))

    def _describe(self) -> Description:
        """Ask the server about its model. Behind a load balancer, each question waits in a queue of jobs."""
        umbridge, offered = _package(), self._offered()
        name = offered[0] if self._name is None and len(offered) == 1 else self._name
        if name not in offered:
            wanted = "Name one of them" if name is None else f"Name one of them in place of {name!r}"
            raise SetupError(f"The UM-Bridge server at {self._url} has the models {offered!r:.{_QUOTED}}. {wanted}.")
        client = self._ask(lambda: umbridge.HTTPModel(self._url, name))
        if not client.supports_evaluate():
            raise SetupError(f"The model {name!r} at {self._url} does not support Evaluate. Name one that does.")
        if self._jac and not client.supports_gradient():
            raise SetupError(f"The model {name!r} at {self._url} does not support Gradient. Leave jac out.")
        inputs = self._ask(lambda: [int(size) for size in client.get_input_sizes(self._config)])
        outputs = self._ask(lambda: [int(size) for size in client.get_output_sizes(self._config)])
        return client, inputs, outputs

    def _ask(self, question: Callable[[], _Answer]) -> _Answer:
        """Return what the server says of itself, however long that takes."""
        waiting = (
            f"The UM-Bridge server at {self._url} has not answered in {_PATIENCE:g} s, as happens while a load "
            "balancer's job is queued. The study waits. If the server is stuck, press Ctrl-C and restart it."
        )
        reminder = threading.Timer(_PATIENCE, warn, [waiting])
        reminder.start()
        try:
            return question()
        except SetupError:
            raise
        except Exception as error:
            if _is_unreachable(error):
                problem = "cannot be reached. Check the address, and start the server if it is not running"
            else:
                problem = "does not describe its model as UM-Bridge 1.0 asks. Check the address and the config"
        finally:
            reminder.cancel()
        raise SetupError(
            f"The UM-Bridge server at {self._url} {problem}. Then make the same call again: a journal keeps the "
            "finished runs."
        )

    def _for(self, basis: Basis, jac: bool) -> UMBridge:
        """Return a copy for one study, which asks the server afresh."""
        model = copy.copy(self)
        model._description, model._jac = None, jac
        return model

    def _fingerprint(self) -> _fingerprint.Fingerprint:
        """Leave the address out: a server gets another with each job of a queue."""
        named = {} if self._name is None else {"its name": _fingerprint.of_data(self._name)}
        return named | {"its config": _fingerprint.of_data(self._config)}


def _package() -> Any:
    try:
        import umbridge  # type: ignore[import-untyped]
    except ImportError:
        raise SetupError("A UM-Bridge model needs the package umbridge. Run: pip install umbridge") from None
    return umbridge


def _is_address(url: object) -> bool:
    try:
        parts = urlsplit(url) if isinstance(url, str) else None
        return parts is not None and parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


def _is_unreachable(error: Exception) -> bool:
    """Tell the HTTP library's errors of connection from that for an answer that is no JSON, which is both kinds."""
    return isinstance(error, OSError) and not isinstance(error, ValueError)


def _cause(error: Exception) -> str:
    if _is_unreachable(error):
        return "the server broke the connection off"
    if isinstance(error, json.JSONDecodeError):  # the package's own server writes NaN so, and a model's exception
        return f"the server answered {' '.join(error.doc.split())!r:.{_QUOTED}}, which is no JSON (see its log)"
    if isinstance(error, LookupError | TypeError | ValueError):
        return "the server's answer has no output"
    return f"the server said {str(error)!r:.{_QUOTED}}"


def _has_sizes(answer: Any, sizes: list[int]) -> bool:
    return (
        isinstance(answer, list)
        and [len(vector) if isinstance(vector, list) else None for vector in answer] == sizes
        and all(type(number) in (int, float) for vector in answer for number in vector)
    )
