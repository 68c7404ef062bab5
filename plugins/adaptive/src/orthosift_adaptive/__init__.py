"""The drivers behind `orthosift.approximate`, `fit` and `probability`, and the series learner. Use them by the core."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from orthosift.plugin import Learner, hookimpl

__all__: list[str] = []


@dataclass(frozen=True)
class _Deferred:
    """A driver that is imported when it is first used, since every process asks for the drivers and few run one."""

    name: str

    @property
    def __wrapped__(self) -> Callable[..., Any]:
        """The driver itself, where `inspect.signature` looks for it."""
        driver: Callable[..., Any] = getattr(import_module(f"._{self.name}", __name__), self.name)
        return driver

    def __call__(self, *args: Any, **options: Any) -> Any:
        return self.__wrapped__(*args, **options)


@hookimpl
def orthosift_drivers() -> dict[str, Callable[..., Any]]:
    return {name: _Deferred(name) for name in ("approximate", "fit", "probability")}


@hookimpl
def orthosift_learners() -> dict[str, Learner]:
    from ._series import Series

    return {"series": Series()}
