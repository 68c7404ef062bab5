"""One HTML page for the answer of any goal."""

from __future__ import annotations

import base64
import io
import warnings
from importlib.resources import files

from orthosift import __version__
from orthosift.plugin import printable
from orthosift_study import Result, shown

# Text stays text: dollar signs start no formula, and the browser's fonts cover every script.
_STYLE = {"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "orthosift"}


def result_page(result: Result, *, title: str | None = None) -> str:
    """Return one HTML page with a result's sentences, warnings, table and figures. It has no scripts and loads nothing.

    Parameters
    ----------
    result
        The answer of a goal such as `orthosift.probability`. For an expansion, use `html_report`.
    title
        The page's heading, as plain text. By default, the kind of result.

    Returns
    -------
    str
        The page, in ASCII, so that it can be written in any encoding.
    """
    import jinja2
    import matplotlib.style

    pictures = {}
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support", UserWarning)
        for caption, figure in result.figures().items():
            svg = io.BytesIO()
            figure.savefig(svg, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
            pictures[caption] = base64.b64encode(svg.getvalue()).decode()
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["text"] = lambda value: printable(shown(value))
    table = result.table()
    page = environment.from_string(files(__package__).joinpath("result.html").read_text("utf-8")).render(
        title=type(result).__name__ if title is None else title,
        version=__version__,
        result=result,
        headings=list(table),
        rows=zip(*table.values(), strict=True),
        pictures=pictures,
    )
    return page.encode("ascii", "xmlcharrefreplace").decode()
