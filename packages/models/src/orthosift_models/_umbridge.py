"""A model behind a UM-Bridge server."""

from __future__ import annotations

import copy
import json
from collections.abc import Callable, Mapping
from typing import Any, TypeVar
from urllib.parse import urlsplit

import numpy as np
from numpy.typing import ArrayLike

from orthosift import ArgumentError, ArgumentTypeError, Basis
from orthosift.plugin import Floats

from . import _fingerprint
from ._worker import Overrun, RunFailed, SetupError, within

_Answer = TypeVar("_Answer")
_PATIENCE = 120.0  # seconds for a server to describe its model: behind a load balancer, that may have to start first
_QUOTED = 300  # characters of a server's own message that ours repeats


class UMBridge:
    """A model on a UM-Bridge server, as a model of one point for a `BlackBox`. It needs the `umbridge` extra.

    The inputs, in their order, fill the model's input vectors, and its output vectors are joined. A label is sent as
    its position. An error or a wrong answer is one failed run. A server that is gone stops the study, and no point is
    blamed for that. The server is first contacted when a run is needed.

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
        self._connection: tuple[Any, list[int], list[int]] | None = None  # the client, and the vectors' sizes

    def __call__(self, x: ArrayLike) -> float | Floats:
        """Evaluate the model at one point, of shape (d,), and return its one output or an array of them."""
        client, inputs, outputs = self._connect()
        point = np.asarray(x, np.float64)
        if point.shape != (sum(inputs),):
            raise SetupError(
                f"The model {client.name!r} at {self._url} takes {sum(inputs)} numbers (vectors of sizes {inputs}), "
                f"but got shape {point.shape}. Give it that many inputs, a fixed number for each that does not vary, "
                "and pass BlackBox(model) as f."
            )
        vectors = [vector.tolist() for vector in np.split(point, np.cumsum(inputs)[:-1])]
        try:
            answer = client(vectors, self._config)
        except Exception as error:  # the package raises plain ones
            self._describe()  # which raises if the fault is the server's and not the point's
            raise RunFailed(_cause(error), signalled=_is_unreachable(error)) from None  # it may have been restarted
        if not _has_sizes(answer, outputs):
            raise RunFailed(f"the server answered {answer!r:.80} in place of vectors of numbers, of sizes {outputs}")
        values = np.array([number for vector in answer for number in vector], np.float64)
        return float(values[0]) if len(values) == 1 else values

    def _connect(self) -> tuple[Any, list[int], list[int]]:
        self._connection = self._connection or self._describe()
        return self._connection

    def _describe(self) -> tuple[Any, list[int], list[int]]:
        """Return a client, and the sizes of the model's input and output vectors."""
        try:
            import umbridge  # type: ignore[import-untyped]
        except ImportError:
            raise SetupError("A UM-Bridge model needs the package umbridge. Run: pip install umbridge") from None
        offered = self._ask(lambda: list(umbridge.supported_models(self._url)))
        name = offered[0] if self._name is None and len(offered) == 1 else self._name
        if name not in offered:
            wanted = "Name one of them" if name is None else f"Name one of them in place of {name!r}"
            raise SetupError(f"The UM-Bridge server at {self._url} has the models {offered!r:.{_QUOTED}}. {wanted}.")
        client = self._ask(lambda: umbridge.HTTPModel(self._url, name))
        if not client.supports_evaluate():
            raise SetupError(f"The model {name!r} at {self._url} does not support Evaluate. Name one that does.")
        inputs = self._ask(lambda: [int(size) for size in client.get_input_sizes(self._config)])
        outputs = self._ask(lambda: [int(size) for size in client.get_output_sizes(self._config)])
        return client, inputs, outputs

    def _ask(self, question: Callable[[], _Answer]) -> _Answer:
        """Return what the server says of itself. The package's client would wait for that for ever."""
        try:
            return within(_PATIENCE, question)
        except Overrun:
            problem = f"has not answered in {_PATIENCE:g} s. Check that it is not stuck"
        except Exception as error:
            if _is_unreachable(error):
                problem = "cannot be reached. Check the address, and start the server if it is not running"
            else:
                problem = "does not describe its model as UM-Bridge 1.0 asks. Check the address and the config"
        raise SetupError(
            f"The UM-Bridge server at {self._url} {problem}. Then make the same call again: a journal keeps the "
            "finished runs."
        )

    def _for(self, basis: Basis) -> UMBridge:
        """Return a copy for one study, which asks the server afresh."""
        model = copy.copy(self)
        model._connection = None
        return model

    def _fingerprint(self) -> _fingerprint.Fingerprint:
        """Leave the address out: a server gets another with each job of a queue."""
        named = {} if self._name is None else {"its name": _fingerprint.of_data(self._name)}
        return named | {"its config": _fingerprint.of_data(self._config)}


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
