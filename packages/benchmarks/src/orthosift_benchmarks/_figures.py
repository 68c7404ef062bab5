"""The four figures of a workload, and how they are written."""

TIME, MEMORY, SAMPLES, ERROR = "time_run", "track_peak_memory", "track_samples", "track_error"
HEADINGS = {TIME: "time", MEMORY: "peak memory", SAMPLES: "samples", ERROR: "error"}
UNITS = {TIME: "seconds", MEMORY: "bytes", SAMPLES: "samples", ERROR: "relative error"}
_PREFIXES = {
    "seconds": ((1, "s"), (1e-3, "ms"), (1e-6, "µs")),
    "bytes": ((1e9, "GB"), (1e6, "MB"), (1e3, "kB"), (1, "B")),
}


def written(value: float, unit: str) -> str:
    """Return a figure as people read it.

    Examples
    --------
    >>> written(0.01234, "seconds"), written(999_900, "bytes"), written(12345, "samples"), written(2e-7, "other")
    ('12.3 ms', '1 MB', '12,345', '2e-07')
    """
    if unit == "samples":
        return f"{value:,.0f}"
    rounded = float(f"{value:.3g}")
    for size, symbol in _PREFIXES.get(unit, ()):
        if rounded >= size:
            return f"{rounded / size:g} {symbol}"
    return f"{rounded:g}"
