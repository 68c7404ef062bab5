"""The Markdown tables."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ._machine import describe_machine
from ._measure import Outcomes, best_error, median
from ._plans import STRATEGIES, Plan, Setting, settings


def tables(size: str, plan: Plan, outcomes: Outcomes) -> Iterator[tuple[str, str]]:
    """Yield each table with its name."""
    refused = [f"{s.variant} at N = {s.extension}, s = {s.sparsity:,}" for s, runs in outcomes.items() if not runs]
    setup = (
        f'Size "{size}": medians of {plan.repeats} runs, and {plan.box_repeats} runs a box, on {describe_machine()}.'
    )
    fewer = [
        f"{variant}, " + " and ".join(f"{count} from s = {sparsity:,}" for sparsity, count in steps.items())
        for variant, steps in plan.fewer.items()
    ]
    setup += f" The largest settings have fewer runs: {'; '.join(fewer)}." * bool(fewer)
    yield "setup", setup + f" Left out for lack of memory: {'; '.join(refused)}." * bool(refused) + "\n"
    yield "methods", _methods(plan, outcomes)
    yield "reliability", _reliability(plan, outcomes)
    yield "strategies", _strategies(plan, outcomes)


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]], words: int = 1) -> str:
    """Return a table whose first `words` columns hold text, and the rest numbers."""
    rule = [":--"] * words + ["--:"] * (len(header) - words)
    return "".join(f"| {' | '.join(cells)} |\n" for cells in (header, rule, *rows))


def _named(setting: Setting) -> list[str]:
    return [setting.variant, str(setting.extension), f"{setting.sparsity:,}"]


def _methods(plan: Plan, outcomes: Outcomes) -> str:
    rows = []
    for variant, grid in plan.curves.items():
        for setting in [setting for setting in settings({variant: grid}) if outcomes[setting]][-1:]:
            run = median(outcomes[setting][: plan.repeats])
            errors = best_error(setting), run.index_set, run.expansion
            gaps = run.coefficients_l1, run.coefficients_l2, run.coefficients_max
            figures = [*(f"{e:.3e}" for e in errors), *(f"{gap:.1e}" for gap in gaps)]
            rows.append([*_named(setting), *figures, f"{run.samples:,.0f}", f"{run.seconds:.2f}"])
    errors_named = ["best error", "found set", "expansion", "coefficients, l1", "l2", "largest"]
    return markdown(["method", "N", "s", *errors_named, "samples", "seconds"], rows)


def _reliability(plan: Plan, outcomes: Outcomes) -> str:
    rows = []
    for setting in filter(outcomes.get, settings(plan.boxes)):
        ratios = np.array([run.index_set for run in outcomes[setting]]) / best_error(setting)
        rows.append([*_named(setting), *(f"{ratio:.4f}" for ratio in np.quantile(ratios, [0.5, 0.95, 1]))])
    return markdown(["method", "N", "s", "median of error / best", "95th percentile", "worst"], rows)


def _strategies(plan: Plan, outcomes: Outcomes) -> str:
    rows = []
    for setting in filter(outcomes.get, settings(plan.strategies, STRATEGIES)):
        run = median(outcomes[setting][: plan.repeats])
        figures = f"{run.index_set / best_error(setting):.4f}", f"{run.samples:,.0f}", f"{run.seconds:.2f}"
        rows.append([setting.strategy, *_named(setting), *figures])
    return markdown(["strategy", "method", "N", "s", "error / best", "samples", "seconds"], rows, words=2)
