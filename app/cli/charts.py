"""The pictures of --plot, which are those of the library's `plot()` saved to a file."""

from collections.abc import Mapping
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from app.tables.model import Series
from breakline.display import charts, yield_charts
from breakline.display.canvas import save
from breakline.errors import InputError

Answer = Mapping[str, Any]


def check_target(target: Path | None) -> None:
    """Refuses, before any long work, a picture that could not be drawn."""
    if target is None:
        return
    if target.suffix.lower() not in (".png", ".svg"):
        raise InputError(f"`plot` takes a file that ends in .png or .svg, not {target.name!r}.")
    if not target.parent.is_dir():
        raise InputError(f"`plot` is in the folder {target.parent}, which does not exist.")
    if find_spec("matplotlib") is None:
        raise InputError("`plot` needs Matplotlib: pip install matplotlib")


def draw_monitor(target: Path, answer: Answer, series: Series) -> None:
    drawn = _drawn(series)
    save(partial(charts.draw_monitor, answer=answer, name=drawn.name, places=drawn.places), target)


def draw_test(target: Path, answer: Answer, series: Series) -> None:
    save(partial(charts.draw_test, answer=answer, series=_drawn(series)), target)


def draw_diagnosis(target: Path, answer: Answer, series: Series) -> None:
    save(partial(charts.draw_diagnosis, answer=answer, series=_drawn(series)), target)


def draw_forecast(target: Path, answer: Answer) -> None:
    save(partial(yield_charts.draw_forecast, answer=answer), target)


def draw_backtest(target: Path, answer: Answer) -> None:
    save(partial(yield_charts.draw_backtest, answer=answer), target)


def _drawn(series: Series) -> charts.Drawn:
    return charts.Drawn(series.report.values[0], series.y, partial(_axis, series))


def _axis(series: Series, indices: Any) -> Any:
    """The places of 1-based indices on the time axis."""
    indices = np.asarray(indices, dtype=np.int64)
    if series.times is None:
        return indices
    micros = series.times.micros[indices - 1]
    if series.times.form == "year":
        return micros.astype("M8[us]").astype("M8[Y]").astype(int) + 1970
    return micros / 1e6 if series.times.form == "count" else micros.astype("M8[us]")
