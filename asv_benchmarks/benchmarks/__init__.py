"""One module for each plugin, and one for the kernels."""

from contextlib import suppress

from .kernels import ApplyAndAdjoint as _ApplyAndAdjoint

# asv imports the suite once, and then forks a process for each benchmark. Each would else spend a second or two on
# importing the plugins and SciPy, and on starting Numba. A commit that fails here fails in its benchmarks too.
with suppress(Exception):
    import scipy.fft
    import scipy.stats  # noqa: F401

    _ApplyAndAdjoint().setup()
