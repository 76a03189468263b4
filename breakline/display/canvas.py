"""Figures in the project's style. A chart is a function that draws on an empty figure."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any
from warnings import catch_warnings, filterwarnings

from breakline.display.optional import require
from breakline.display.report import printable

Chart = Callable[[Any], None]
#: Gives the places on the time axis of 1-based indices.
Places = Callable[[Any], Any]

LINE, ALARM, BREAK, GOOD, QUIET = "#0b6aa8", "#c8341f", "#d98600", "#2e8b57", "#6b7280"
_MARKS_DRAWN = 200
_STYLE: Any = {
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "date.converter": "concise",
    "grid.alpha": 0.25,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "svg.fonttype": "none",
    # A column's name may hold dollar signs.
    "text.parse_math": False,
}


def show(chart: Chart) -> Any:
    """Draws on a new pyplot figure and returns it. This is every result's `plot()`."""
    pyplot = require("matplotlib.pyplot", "plot()")
    # Starting a backend changes settings, which the style's context would undo.
    figure = pyplot.figure(layout="constrained", FigureClass=_shown_once())
    with _styled():
        chart(figure)
    return figure


def save(chart: Chart, target: Path) -> None:
    """Draws to a file, with no window and no pyplot."""
    with _styled():
        figure = require("matplotlib.figure", "plot()").Figure(layout="constrained")
        chart(figure)
        figure.savefig(target, dpi=130)


@contextmanager
def panels(figure: Any, title: str, rows: int) -> Iterator[Sequence[Any]]:
    """Axes one above another, which get their legends once they are drawn."""
    figure.set_size_inches(10, 1.6 + 2.4 * rows)
    axes = list(figure.subplots(rows, squeeze=False)[:, 0])
    figure.suptitle(printable(title), x=0.01, ha="left", weight="bold")
    yield axes
    for panel in axes:
        if panel.get_legend_handles_labels()[0]:
            panel.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=6, borderaxespad=0)


def mark(panel: Any, places: Any, label: str, color: str, style: str) -> None:
    """A vertical line at each of the latest `places`, with one entry in the legend."""
    for count, place in enumerate(places[-_MARKS_DRAWN:]):
        panel.axvline(place, color=color, linestyle=style, lw=0.9, label=None if count else label)


@contextmanager
def _styled() -> Iterator[None]:
    with require("matplotlib", "plot()").rc_context(_STYLE), catch_warnings():
        filterwarnings("ignore", "Glyph .* missing")
        yield


@cache
def _shown_once() -> type:
    from matplotlib import pyplot
    from matplotlib.figure import Figure as Base

    class Figure(Base):
        def _repr_html_(self) -> None:
            # A notebook that shows it as a cell's value would show it again as an open figure.
            pyplot.close(self)

    return Figure
