"""How far a result can be trusted, and what to do next."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orthosift import Expansion

from ._digits import percent

_ACCURATE = 0.01  # under this error, a Sobol index is good to two decimals
_ROUGH = 0.1  # from this error on, one can be wrong in its first digit
_POOR = 0.5  # and from this one on, a quarter of the variance is unexplained
_MISLEADING = ("coverage", "dependence")  # kinds of findings that the error estimate knows nothing of


@dataclass(frozen=True)
class Verdict:
    """A grade of "good", "caution" or "bad", a sentence for it, the error in words, and the steps to take."""

    grade: str
    headline: str
    reason: str
    steps: list[str]


def verdict(e: Expansion) -> Verdict:
    """Judge an expansion by its error estimate and by the findings of its run."""
    kinds, steps = {finding.kind for finding in e.findings}, [finding.message for finding in e.findings]
    if len(e.failed) and "failed" not in kinds and not e.success_only:
        steps.append(
            "The model failed at some points. Near them the expansion extrapolates, and the statistics include that "
            "region. Find out why, or narrow the inputs' ranges."
        )
    if e.error_estimate is None or not np.isfinite(e.error_estimate).all():
        steps.append("Compare it with the model at some new points.")
        return Verdict("caution", "The accuracy of this result is not known.", "The run has no error estimate.", steps)

    error, reason = _error(e)
    if "noise" in kinds and error >= _ACCURATE:
        grade = "caution"
        headline = (
            "The output is noisy. Trust the statistics as far as their intervals say, and single predictions less."
        )
    elif error >= _POOR:
        grade, headline = "bad", "Do not rely on this result: it misses much of the output's variation."
    elif error >= _ROUGH:
        grade, headline = "caution", "Take this result as rough: it shows the main inputs and trends, and no more."
    elif error >= _ACCURATE:
        grade, headline = "good", "This result is good for statistics and for ranking the inputs."
    else:
        grade, headline = "good", "This result is accurate, for statistics and for predictions."
    if grade != "bad" and kinds.intersection(_MISLEADING):
        grade, headline = "bad", "Do not rely on the statistics: the rows do not stand for the inputs as stated."
        reason += " That holds near the rows only."
    elif grade == "good" and steps:
        grade, headline = "caution", f"{headline.removesuffix('.')}, but mind the warnings."

    if error >= _ROUGH and not kinds.intersection(("noise", "jump", "peak", "few samples")):
        steps.append("Add samples, or allow more terms if their number was limited.")
    elif not steps:
        steps.append("Nothing needs doing." if error < _ACCURATE else "Add samples if you need finer predictions.")
    return Verdict(grade, headline, reason, steps)


def _error(e: Expansion) -> tuple[float, str]:
    """Return the error of the worst quantity, and a sentence on it. A curve is judged as a whole."""
    errors, std = np.ravel(np.asarray(e.error_estimate)), np.ravel(e.lenient().std)

    def pooled(outputs: list[int]) -> float:
        weights = (std[outputs] / std[outputs].max()) ** 2 if std[outputs].any() else None
        return float(np.sqrt(np.average(errors[outputs] ** 2, weights=weights)))

    worst = max(e.quantities, key=lambda each: pooled(list(each.outputs)))
    error, own = pooled(list(worst.outputs)), errors[list(worst.outputs)]
    reason = f"Its estimated error is {percent(error)} of the standard deviation"
    if worst.coordinate is not None and own.max() >= _ACCURATE:
        axis, places = worst.coordinate
        reason += (
            f" over the whole curve, and {percent(own.max())} at the worst place, {axis} = {places[own.argmax()]:g}"
        )
    return error, f"{reason}."
