"""The Markdown tables of docs/peers.md."""

from collections.abc import Iterator
from statistics import median

from orthosift_problems.experiments._tables import markdown

from .libraries import NAMES, OURS
from .plans import Plan, Suite
from .records import Records

ROUNDING = 1e-12  # smaller errors count as equal
LEVEL = 1.1  # errors within this factor count as equal: the test points tell no more
NOT_RUN = "not run"
BEST = "the best of them"


def tables(plan: Plan, records: Records) -> Iterator[tuple[str, str]]:
    """Yield each table with its name."""
    names = [name for name in NAMES if name in records.setups]
    yield "setup", markdown(["library", "version", "machine"], [[n, *records.setups[n]] for n in names], words=3)
    for title, suite in plan.suites.items():
        yield f"errors-{title.lower()}", _errors(suite, records)
    yield "score", _score(plan, records)
    yield "losses", _losses(plan, records)
    yield "seconds", _seconds(plan, records)
    yield "microseconds", _microseconds(plan.suites["classic"], records)
    yield "evaluation", _evaluation(names, records)


def short(number):
    """Return a number to two digits."""
    return f"{float(f'{number:.2g}'):,g}"


def _results(records, case):
    """Return the best fit of each library that was run on a problem and budget. It is None if none could start."""
    return {name: records.best(name, *case) for name in NAMES if (name, *case) in records.done}


def _beats(one, other):
    return one is not None and (other is None or LEVEL * max(one.error, ROUNDING) < other.error)


def _errors(suite: Suite, records):
    def cell(name, results):
        if name not in results:
            return NOT_RUN
        if (fit := results[name]) is None:
            return ""
        return f"{fit.error:.1e}" if any(_beats(other, fit) for other in results.values()) else f"**{fit.error:.1e}**"

    rows = []
    for problem, budget in suite.cases():
        results = _results(records, (problem, budget))
        rows.append([f"`{problem}`", f"{budget:,}", *(cell(name, results) for name in suite.libraries)])
    return markdown(["problem", "budget", *suite.libraries], rows)


def _score(plan, records):
    rows = []
    for title, suite in plan.suites.items():
        cases = {case: results for case in suite.cases() if OURS in (results := _results(records, case))}
        peers = [name for name in suite.libraries if name != OURS]
        pairs = {name: [(r[OURS], r[name]) for r in cases.values() if name in r] for name in peers}
        pairs[BEST] = [(r[OURS], records.best_peer(*case)) for case, r in cases.items() if len(r) > 1]
        rows += [[title, name, *_tally(found)] for name, found in pairs.items() if found]
    header = ["problems", "peer", "orthosift wins", "level", "loses", "the peer's error over orthosift's, median"]
    return markdown(header, rows, words=2)


def _tally(pairs):
    wins, losses = sum(_beats(a, b) for a, b in pairs), sum(_beats(b, a) for a, b in pairs)
    ratios = [max(b.error, ROUNDING) / max(a.error, ROUNDING) for a, b in pairs if b is not None]
    return str(wins), str(len(pairs) - wins - losses), str(losses), short(median(ratios)) if ratios else ""


def _losses(plan, records):
    rows = []
    for problem, budget in plan.cases(OURS):
        ours, best = records.best(OURS, problem, budget), records.best_peer(problem, budget)
        if ours is not None and _beats(best, ours):
            errors = f"{best.error:.1e}", f"{ours.error:.1e}"
            rows.append([f"`{problem}`", f"{best.library}: {best.setting}", f"{budget:,}", *errors])
    return markdown(["problem", "best peer", "budget", "its error", "orthosift's"], rows, words=2)


def _seconds(plan, records):
    def cell(name, suite, budget):
        fits = [fit for problem in suite.problems if (fit := records.best(name, problem, budget))]
        return short(median(fit.seconds for fit in fits)) if fits else NOT_RUN

    rows = [
        [title, f"{budget:,}", *(cell(name, suite, budget) for name in NAMES)]
        for title, suite in plan.suites.items()
        for budget in suite.budgets
    ]
    return markdown(["problems", "budget", *NAMES], rows)


def _microseconds(suite, records):
    budget, rows = suite.budgets[-1], []
    names = [name for name in NAMES if any((name, problem, budget) in records.done for problem in suite.problems)]
    for problem in suite.problems:
        fits = [records.best(name, problem, budget) for name in names]
        rows.append([f"`{problem}`", f"{budget:,}", *("" if fit is None else short(fit.microseconds) for fit in fits)])
    return markdown(["problem", "budget", *names], rows)


def _evaluation(names, records):
    times = {speed[:3]: speed.microseconds for speed in records.speeds}
    names = [name for name in names if any(key[0] == name for key in times)]
    rows = []
    for inputs, terms in sorted({key[1:] for key in times}):
        row = [times[name, inputs, terms] for name in names]
        ratios = ["", *(f" ({short(time / row[0])} times)" for time in row[1:])]
        rows.append([str(inputs), f"{terms:,}", *(short(t) + ratio for t, ratio in zip(row, ratios, strict=True))])
    return markdown(["inputs", "terms", *names], rows, words=0)
