"""What ``"plugins": [".orthosift_benchmarks.asv_plugin"]`` adds to asv, which finds classes by their bases."""

from . import _dashboard, _environment  # noqa: F401

__all__: list[str] = []
