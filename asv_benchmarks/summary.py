"""The table and the picture of docs/benchmarks.md, from asv's results."""

import math
from pathlib import Path

from asv.results import Results, iter_results
from matplotlib.figure import Figure

ROOT = Path(__file__).resolve().parents[1]
COMMITS = 5  # in the picture: more would not be told apart
# Each benchmark of a workload, with its heading, its scale and its format.
COLUMNS = {
    "time_run": ("milliseconds", 1e3, ",.1f"),
    "track_peak_memory": ("peak MiB", 2**-20, ",.1f"),
    "track_samples": ("samples", 1, ",.0f"),
    "track_error": ("error", 1, ".2e"),
}


def write(folder: Path, docs: Path) -> None:
    """Describe the newest commits, on the machine and in the environment of the latest run."""
    every = list(iter_results(str(folder)))
    latest = max(every, key=lambda results: max(results.started_at.values(), default=0))
    alike = [r for r in every if (r.params["machine"], r.env_name) == (latest.params["machine"], latest.env_name)]
    commits = sorted(alike, key=lambda results: results.date)[-COMMITS:]
    workloads = sorted({key.rpartition(".")[0] for key in commits[-1].get_all_result_keys()})
    for part in ("tables", "images"):
        (docs / part).mkdir(parents=True, exist_ok=True)
    (docs / "tables" / "benchmarks.md").write_text(table(commits[-1], workloads), encoding="utf-8")
    picture(commits, workloads).savefig(docs / "images" / "benchmarks.png", dpi=130, metadata={"Software": None})


def figure_of(results: Results, workload: str, column: str) -> float:
    """Return a scaled result, or NaN if the benchmark is absent, was skipped or failed."""
    key = f"{workload}.{column}"
    value = results.get_result_value(key, [])[0] if key in results.get_all_result_keys() else None
    return math.nan if value is None else value * COLUMNS[column][1]


def table(results: Results, workloads: list[str]) -> str:
    rows = [["workload", *(heading for heading, _, _ in COLUMNS.values())], [":--", *["--:"] * len(COLUMNS)]]
    for workload in workloads:
        figures = [(figure_of(results, workload, column), style) for column, (_, _, style) in COLUMNS.items()]
        rows.append([f"`{workload}`", *("" if math.isnan(x) else format(x, style) for x, style in figures)])
    machine = f"one thread of {results.params['cpu']}, Python {results.params['python']}"
    return f"Commit `{results.commit_hash[:8]}`, on {machine}.\n\n" + "".join(f"| {' | '.join(r)} |\n" for r in rows)


def picture(commits: list[Results], workloads: list[str]) -> Figure:
    figure = Figure(figsize=(11, 1.4 + 0.28 * len(workloads)), layout="constrained")
    panels = figure.subplots(1, len(COLUMNS), sharey=True)
    for axes, (column, (heading, _, _)) in zip(panels, COLUMNS.items(), strict=True):
        for results in commits:
            figures = [figure_of(results, workload, column) for workload in workloads]
            newest = results is commits[-1]
            axes.plot(figures, workloads, "k." if newest else "o", fillstyle="full" if newest else "none")
        axes.set(xscale="log", xlabel=heading, ylim=(len(workloads) - 0.5, -0.5))
        axes.tick_params(axis="x", which="minor", labelbottom=False)
        axes.grid(alpha=0.25)
    labels = [results.commit_hash[:8] for results in commits]
    figure.legend(panels[0].lines, labels, loc="outside upper center", ncols=COMMITS, frameon=False)
    return figure


if __name__ == "__main__":
    write(ROOT / ".asv" / "results", ROOT / "docs")
