"""The axes to draw on, and the look that all figures share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from orthosift import ArgumentTypeError
from orthosift.plugin import Floats

from ._text import PLAIN, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

WIDTH, HEIGHT = 6.4, 3.6  # inches: a column of text
DARK, LIGHT, ACCENT = "#1f5f99", "#a9c9e6", "#c8551b"  # they differ in lightness, so they survive grey print
SERIES = [(DARK, "-"), (ACCENT, "-"), ("#2a8a62", "--"), ("#8e4fa8", "--"), ("#b08a00", "-."), ("0.35", ":")]
_VECTOR_POINTS = 2000
CONSTANT = "The output is constant."
_TITLE: dict[str, Any] = {"loc": "left", "fontsize": "medium", "fontweight": "bold"} | PLAIN


def new_figure(width: float, height: float) -> Figure:
    """Return an empty figure that pyplot does not know."""
    from ._figure import NotebookFigure

    return NotebookFigure(figsize=(width, height), layout="constrained")


def axes(given: Axes | None, title: str = "", height: float = HEIGHT) -> Axes:
    """Return the user's axes, or those of a new figure, with the title."""
    from matplotlib.axes import Axes

    ax = new_figure(WIDTH, height).add_subplot() if given is None else given
    if not isinstance(ax, Axes):
        raise ArgumentTypeError(f"ax must be Matplotlib axes, as from plt.subplots(), not {given!r:.80}.")
    ax.spines[["top", "right"]].set_visible(False)
    # A factor such as 1e8 stays clear of the legend, and of the highest tick.
    ax.yaxis.get_offset_text().set_horizontalalignment("right")
    ax.yaxis.OFFSETTEXTPAD = 7
    ax.set_title(title, **_TITLE)
    return ax


def legend_above(ax: Axes, columns: int = 3) -> None:
    """Put the legend in one row between the title and the axes, where it hides nothing."""
    look: dict[str, Any] = {"frameon": False, "borderaxespad": 0, "columnspacing": 1.2, "handlelength": 1.5}
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, fontsize="small", **look)
    ax.set_title(ax.get_title("left"), pad=20, **_TITLE)


def band(ax: Axes, x: Floats, ends: Floats, colour: str, opacity: float, legend: str | None = None) -> None:
    """Shade between the two rows of `ends`. A long band becomes pixels, which keeps a vector file small."""
    rasterized = len(x) > _VECTOR_POINTS
    ax.fill_between(x, *ends, color=colour, alpha=opacity, linewidth=0, label=legend, rasterized=rasterized)


def titled(subject: str, output: str) -> str:
    """Return a title that names the output, if it has a name."""
    return subject if output == "output" else f"{subject}: {label(output)}"


def figure_of(ax: Axes) -> Figure:
    """Return the figure that can be saved, also if `ax` lies in a subfigure."""
    parent: Any = ax.figure
    while parent.figure is not parent:
        parent = parent.figure
    figure: Figure = parent
    return figure


def notice(ax: Axes, message: str) -> Figure:
    """Say why there is nothing to draw."""
    ax.set_axis_off()
    ax.text(0.5, 0.5, message, ha="center", va="center", transform=ax.transAxes, **PLAIN)
    return figure_of(ax)
