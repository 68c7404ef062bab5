"""The pictures of docs/peers.md, and that of the README."""

import math
from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from .libraries import NAMES, OURS
from .plans import Plan, Suite
from .records import Records
from .tables import ROUNDING

DOTS_AN_INCH = 120  # about twice a docs page's width, for dense screens
COLUMNS = 3
PANEL = (3.6, 2.6)  # inches: three abreast are still legible on a docs page
ROW = 0.27  # inches for a problem's line of markers
MARKERS = "osD^vP"
METHODS = {
    "scikit-learn": "Gaussian process (scikit-learn)",
    "teneva": "tensor train (teneva)",
    "SMT": "kriging (SMT)",
    "OpenTURNS": "sparse chaos (OpenTURNS)",
}
ERROR = "error over standard deviation"
SHOWN_ERRORS = (1e-7, 3)  # a marker beyond these sits at the edge, or a few exact fits would squeeze all the others


def figures(plan: Plan, records: Records) -> Iterator[tuple[str, Figure]]:
    """Yield each picture with its name."""
    yield "errors", _curves(plan.suites["classic"], records, "error", ERROR)
    yield "seconds", _curves(plan.suites["classic"], records, "seconds", "CPU seconds outside f")
    yield "simulators", _markers([plan.suites["simulators"], plan.suites["UQTestFuns"]], records)
    yield "rough", _markers([plan.suites[name] for name in ("rough", "random") if name in plan.suites], records)


def overview(plan: Plan, records: Records) -> Figure:
    """Draw the simulators' errors at the least budget, beside every case against its best peer."""
    figure = Figure(figsize=(PANEL[0] * COLUMNS, PANEL[1] + 0.6), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    _bars(left, plan.suites["simulators"], records)
    _against_the_best(right, plan, records)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def save(figure: Figure, path: Path) -> None:
    figure.savefig(path, dpi=DOTS_AN_INCH, metadata={"Software": None})


def _bars(axes, suite: Suite, records):
    budget, width = suite.budgets[0], 0.8 / len(suite.libraries)
    for i, name in enumerate(suite.libraries):
        errors = [records.best(name, problem, budget).error for problem in suite.problems]
        places = [k + (i + 0.5) * width - 0.4 for k in range(len(errors))]
        look = {"color": _style(name)["color"], "alpha": 1 if name == OURS else 0.5}
        axes.bar(places, errors, width, label=METHODS.get(name, name), **look)
    axes.set_xticks(range(len(suite.problems)), [problem.replace("-", "\n") for problem in suite.problems])
    axes.set(title=f"Simulators, after {budget:,} runs (lower is better)", ylabel=ERROR)
    axes.legend(frameon=False, loc="upper left", ncols=2, fontsize="small")
    axes.margins(y=0.35)


def _against_the_best(axes, plan: Plan, records):
    cases = list(plan.cases(OURS))
    theirs = [max(records.best_peer(*case).error, ROUNDING) for case in cases]
    ours = [max(records.best(OURS, *case).error, ROUNDING) for case in cases]
    axes.loglog(theirs, ours, "o", color=_style(OURS)["color"], markersize=4, alpha=0.7)
    ends = ROUNDING / 3, SHOWN_ERRORS[1]
    axes.plot(ends, ends, color="0.5", linewidth=0.8)
    axes.text(0.97, 0.12, "orthosift is better", transform=axes.transAxes, ha="right")
    axes.text(0.04, 0.97, "another library is better", transform=axes.transAxes, va="top")
    axes.set(title="Every problem and budget", xlabel="error of the best other library", ylabel="error of orthosift")
    axes.set(xlim=ends, ylim=ends)


def _style(name):
    i = NAMES.index(name)
    emphasis = {"linewidth": 2.5, "zorder": 3} if name == OURS else {"linewidth": 1.2, "fillstyle": "none"}
    return {"color": f"C{i}", "marker": MARKERS[i], "label": name, **emphasis}


def _curves(suite: Suite, records, field, label):
    """Draw a field against the budget, with a panel for each problem."""
    rows = math.ceil(len(suite.problems) / COLUMNS)
    figure = Figure(figsize=(PANEL[0] * COLUMNS, PANEL[1] * rows + 0.7), layout="constrained")
    for i, problem in enumerate(suite.problems):
        axes = figure.add_subplot(rows, COLUMNS, i + 1, title=problem)
        for name in suite.libraries:
            fits = [fit for budget in suite.budgets if (fit := records.best(name, problem, budget))]
            if fits:
                axes.loglog([fit.budget for fit in fits], [getattr(fit, field) for fit in fits], **_style(name))
        axes.set_xticks(suite.budgets, [f"{budget:,}" for budget in suite.budgets])
        axes.set_xticks([], minor=True)
    figure.supxlabel("budget of samples", fontsize="medium")
    figure.supylabel(label, fontsize="medium")
    return _finished(figure)


def _markers(suites: list[Suite], records):
    """Draw each problem's errors on a line, with a panel for each budget. The suites have the same budgets."""
    problems, budgets = [problem for suite in suites for problem in suite.problems], suites[0].budgets
    figure = Figure(figsize=(PANEL[0] * COLUMNS, ROW * len(problems) + 1.3), layout="constrained")
    low, high = SHOWN_ERRORS
    for axes, budget in zip(figure.subplots(1, len(budgets), sharey=True, squeeze=False)[0], budgets, strict=True):
        for name in suites[0].libraries:
            fits = [records.best(name, problem, budget) for problem in problems]
            errors = [min(max(fit.error, low), high) if fit else math.nan for fit in fits]
            axes.plot(errors, problems, linestyle="none", markersize=7, clip_on=False, **_style(name))
        axes.set(title=f"{budget:,} samples", xscale="log", xlim=SHOWN_ERRORS, ylim=(len(problems) - 0.5, -0.5))
        axes.axhline(len(suites[0].problems) - 0.5, color="0.5", linewidth=0.8)
    figure.supxlabel(f"{ERROR} (a marker at an edge may lie beyond it)", fontsize="medium")
    return _finished(figure)


def _finished(figure):
    for axes in figure.axes:
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=len(NAMES), frameon=False)
    return figure
