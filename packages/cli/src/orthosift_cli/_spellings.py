"""The remedies that the library names by their Python arguments, as a user of the command gives them."""

import re

_PLAIN = {
    "on_nonfinite='drop'": 'on_nonfinite = "drop" at the top of the study',
    "retry_failed=True": "--retry-failed",
    "accept_changed_model=True": "--accept-changed-model",
    "(see .failed)": "(orthosift export lists them)",
    "replace=True": "--replace",
    "(see .strays)": "(orthosift report --json lists them)",
    "keep_strays=True": "--keep-strays (in a study, keep_strays = true)",
    "osf.Measured": "--measured (in a study, { measured = ... })",
    "correlation=,": "--measured or --correlation (in a study, [correlation]),",
    "batch_size=1": "vectorized = false",
    "vectorized=True": "vectorized = true",
}
_RANGE = re.compile(r"output_range=\(([^,()]+), ([^,()]+)\)")


def respelled(message: object) -> str:
    """Return a message of the library for a user of the command.

    >>> respelled("Pass output_range=(0, None).")
    'Pass --output-range 0 inf (in a study, output_range = [0, inf]).'
    """
    text = str(message)
    for python, command in _PLAIN.items():
        text = text.replace(python, command)
    return _RANGE.sub(_range, text)


def _range(found: re.Match[str]) -> str:
    low, high = found[1].replace("None", "-inf"), found[2].replace("None", "inf")
    return f"--output-range {low} {high} (in a study, output_range = [{low}, {high}])"
