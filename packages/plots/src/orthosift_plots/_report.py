"""One HTML page that says what a study has found, and its pictures as files."""

from __future__ import annotations

import base64
import io
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from orthosift import ArgumentError, Expansion, __version__
from orthosift.plugin import printable, replacing
from orthosift_statistics.summary import (
    Limits,
    distribution_in_words,
    output_rows,
    remarks,
    sentences,
    summaries,
    verdict,
)
from orthosift_study import Result, shown

from ._accuracy import convergence, history
from ._outputs import output_names
from ._sections import Section
from ._sensitivity import sobol_map

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DETAILED = 8  # quantities that get a section by default: each takes a second or two
_TITLED = 4  # and that a title names
_DOTS_AN_INCH = 200
# Text stays text, so the browser's fonts cover every script. The salt makes the same page each time.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "orthosift"}
_NO_METADATA = dict.fromkeys(["Date", "Creator", "Format", "Type"])


class Report:
    """The report of an expansion, or of the answer of another goal.

    Parameters
    ----------
    result
    title
        The page's heading, as plain text. By default it names the quantities, or the kind of answer.
    outputs
        The quantities, or single outputs by name or position, that get a section. By default the first eight.
    above, below
        Limits by the quantities' names, or one number if there is one quantity. The report gives the chance of
        passing each.
    """

    def __init__(
        self,
        result: Expansion | Result,
        *,
        title: str | None = None,
        outputs: str | int | Iterable[str | int] | None = None,
        above: Limits = None,
        below: Limits = None,
    ) -> None:
        self._result, self._title, self._sections = result, title, list[Section]()
        if isinstance(result, Result):
            if (outputs, above, below) != (None, None, None):
                raise ArgumentError("Outputs and limits can be chosen only in the report of an expansion.")
            return
        names = output_names(result)
        if outputs is None:
            outputs = [each.name for each in result.quantities[:_DETAILED]]
        given = [outputs] if isinstance(outputs, str) or not isinstance(outputs, Iterable) else outputs
        chosen = [names.index(each) if each in names else each for each in given]
        self._sections = list(map(Section, summaries(result, chosen, above=above, below=below)))

    def html(self) -> str:
        """Return the page, in ASCII so that it can be written in any encoding. It has no scripts and loads nothing."""
        import jinja2

        result, loader = self._result, jinja2.PackageLoader(__package__)
        environment = jinja2.Environment(
            loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
        )
        environment.filters["text"] = lambda value: printable(shown(value))
        with self._style():
            pictures = {key: _image(figure) for key, figure in self._figures.items()}
        page = environment.get_template("result.html" if isinstance(result, Result) else "report.html").render(
            title=self._default_title() if self._title is None else str(self._title),
            date=date.today().isoformat(),
            version=__version__,
            result=result,
            sections=self._sections,
            pictures=pictures,
            summary={each.__name__: each for each in (distribution_in_words, output_rows, remarks, sentences, verdict)},
            zip=zip,
            correlations=[] if isinstance(result, Result) else _correlations(result),
        )
        return page.encode("ascii", "xmlcharrefreplace").decode()

    def save_pictures(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write each picture as a PNG file into a folder, which is made if need be. Return the files."""
        Path(folder).mkdir(parents=True, exist_ok=True)
        paths = []
        with self._style():
            for (number, kind), figure in self._figures.items():
                subject = "" if number is None else f"{number + 1} {self._sections[number].summary.name[:40]}"
                words = re.findall(r"\w+", f"{subject} {kind[:60]}")
                paths.append(Path(folder) / f"{'-'.join(words)}.png")
                with replacing(paths[-1], encoding=None) as file:
                    figure.savefig(file, format="png", dpi=_DOTS_AN_INCH)
        return paths

    @cached_property
    def _figures(self) -> dict[tuple[int | None, str], Figure]:
        """The pictures, by the number of their section if they have one, and by their kind or caption."""
        e = self._result
        if isinstance(e, Result):
            return {(None, caption): figure for caption, figure in e.figures().items()}
        figures: dict[tuple[int | None, str], Figure] = {
            (i, kind): figure for i, section in enumerate(self._sections) for kind, figure in section.figures().items()
        }
        if len(e.quantities) > _DETAILED and not e.refusals:
            figures[None, "map"] = sobol_map(e)
        if len(history(e)[0]) > 1:
            figures[None, "convergence"] = convergence(e)
        return figures

    @contextmanager
    def _style(self) -> Iterator[None]:
        import matplotlib.style

        style: dict[str, Any] = _STYLE | {"text.parse_math": not isinstance(self._result, Result)}
        with matplotlib.style.context(["default", style]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support", UserWarning)
            yield

    def _default_title(self) -> str:
        if isinstance(self._result, Result):
            return type(self._result).__name__
        names = [each.name for each in self._result.quantities]
        return f"Study of {', '.join(names) if len(names) <= _TITLED else f'{len(names):,} quantities'}"


def html_report(
    expansion: Expansion | Result,
    *,
    title: str | None = None,
    outputs: str | int | Iterable[str | int] | None = None,
    above: Limits = None,
    below: Limits = None,
) -> str:
    """Return the page of a `Report`: each quantity in plain words, then its statistics and pictures, then the method.

    Examples
    --------
    >>> import orthosift as osf
    >>> e = osf.Expansion(osf.basis("legendre", names=["<b>"]), [[0]], [3.0])
    >>> "&lt;b&gt;" in html_report(e)
    True
    """
    return Report(expansion, title=title, outputs=outputs, above=above, below=below).html()


def _correlations(e: Expansion) -> list[tuple[str, str, float]]:
    if e.correlation is None:
        return []
    return [(e.names[i], e.names[j], e.correlation[i, j]) for i, j in np.argwhere(np.triu(e.correlation, 1))]


def _image(figure: Figure) -> str:
    """Return a figure as an address for an img element, in which an SVG can neither run scripts nor share ids."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", metadata=_NO_METADATA)
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
