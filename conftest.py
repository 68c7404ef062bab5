"""Settings for every member's tests."""

import compileall
import os
import signal
from pathlib import Path

# Tests run side by side in processes, where BLAS's own threads would only fight for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

from hypothesis import HealthCheck, settings

# A shell starts a background job with Ctrl-C ignored, and the tests that press it would wait for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure(config):
    """Compile the members once. Where Python writes no bytecode, each process that a test starts would do it again."""
    if not hasattr(config, "workerinput"):
        for source in Path(__file__).parent.glob("p*/*/src"):
            compileall.compile_dir(source, quiet=2)
