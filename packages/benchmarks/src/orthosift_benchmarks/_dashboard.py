"""The dashboard's front page: the regressions that asv has found, and each workload's history.

asv's own page loads its scripts from the internet, and its data from a server. This is one file with no script.
"""

import itertools
import json
import math
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from asv.publishing import OutputPublisher

from ._chart import Chart, chart
from ._figures import HEADINGS, written

_ASV_PAGE = "asv.html"


@dataclass(frozen=True)
class _Series:
    """One figure of one workload over the commits, on one machine."""

    anchor: str
    module: str
    workload: str
    figure: str
    setting: str  # the machine, Python or branch, where the results have several
    unit: str
    chart: Chart
    steps: list[list[Any]]  # asv's regressions: the revision before (None for the parent) and after, and their values


class Dashboard(OutputPublisher):  # type: ignore[misc]
    """Takes the place of index.html whenever asv publishes."""

    name = "dashboard"
    order = 4  # after asv's search for regressions

    @classmethod
    def publish(cls, conf: Any, repo: Any, benchmarks: Any, graphs: Any, revisions: Mapping[str, int]) -> None:
        site = Path(conf.html_dir)
        measured = {revision for _, graph in graphs for revision in graph.data_points}
        hashes = dict(sorted((revision, commit) for commit, revision in revisions.items() if revision in measured))
        regressions = json.loads((site / "regressions.json").read_text(encoding="utf-8"))["regressions"]
        series = list(_all_series(benchmarks, graphs, list(hashes), regressions))
        page = _template().render(
            project=conf.project,
            series=series,
            commits=_describe(conf.repo, hashes),
            machines=sorted(graphs.get_params().get("machine", ())),
            asv_page=_ASV_PAGE,
            written=written,
        )
        (site / "index.html").rename(site / _ASV_PAGE)
        (site / "index.html").write_text(page, encoding="utf-8")
        feed = site / "regressions.xml"
        feed.write_bytes(feed.read_bytes().replace(b"index.html#", f"{_ASV_PAGE}#".encode()))


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(files(__package__).joinpath("dashboard.html").read_text(encoding="utf-8"))


def _describe(repository: str, hashes: Mapping[int, str]) -> dict[int, list[str]]:
    """Return each revision's short hash, date and subject."""
    command = ["git", "log", "--no-walk=unsorted", "--no-show-signature", "--stdin", "-z", "--format=%H %as %s"]
    log = subprocess.check_output(command, cwd=repository, input="\n".join(hashes.values()).encode())
    entries = [entry.split(" ", 2) for entry in log.decode(errors="replace").split("\0") if entry]
    described = {commit: [commit[:8], date, subject] for commit, date, subject in entries}
    return {revision: described[commit] for revision, commit in hashes.items()}


def _all_series(benchmarks: Any, graphs: Any, revisions: Sequence[int], regressions: list[Any]) -> Iterator[_Series]:
    steps = {(path, index): jumps for _, path, _, index, _, _, jumps in regressions}
    varying = sorted(key for key, values in graphs.get_params().items() if len(values) > 1 and key != "summary")
    anchors = (f"chart-{number}" for number in itertools.count())
    for name in sorted(benchmarks, key=_usual_order):
        benchmark = benchmarks[name]
        module, _, rest = name.partition(".")
        workload, _, figure = rest.rpartition(".")
        for graph in graphs.get_graph_group(name):
            setting = ", ".join(f"{key} {graph.params[key]}" for key in varying if graph.params.get(key))
            for index, arguments, values in _lines(graph, benchmark["params"]):
                yield _Series(
                    anchor=next(anchors),
                    module=module,
                    workload=workload + arguments,
                    figure=HEADINGS.get(figure, figure),
                    setting=setting,
                    unit=benchmark["unit"],
                    chart=chart(values, revisions, benchmark["unit"]),
                    steps=steps.get((f"{graph.path}.json", index), []),
                )


def _usual_order(name: str) -> tuple[int, str]:
    figure = name.rpartition(".")[2]
    return list(HEADINGS).index(figure) if figure in HEADINGS else len(HEADINGS), name


def _lines(graph: Any, params: list[list[str]]) -> Iterator[tuple[int | None, str, dict[int, float]]]:
    """Yield a graph's values by revision, with asv's index and the text of each choice of a benchmark's parameters."""
    data = graph.get_data()
    for index, choice in enumerate(itertools.product(*params)):
        line = {revision: value[index] if params else value for revision, value, _ in data}
        values = {revision: value for revision, value in line.items() if value is not None and math.isfinite(value)}
        if values and params:
            yield index, f"({', '.join(choice)})", values
        elif values:
            yield None, "", values
