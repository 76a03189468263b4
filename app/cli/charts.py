"""The pictures of --plot. Matplotlib is optional, and imported only to draw."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from warnings import catch_warnings, filterwarnings

import numpy as np

from app.cli.text import counted, maturity, printable
from app.tables.model import Series
from breakline.errors import InputError

Answer = Mapping[str, Any]

_LINE, _ALARM, _BREAK, _QUIET = "#0b6aa8", "#c8341f", "#d98600", "#6b7280"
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
    """The series with its breaks and alarms, over each detector's share of its threshold."""
    path, alarms = answer["path"], answer["alarms"]
    title = f"{series.report.values[0]}: {counted(len(alarms), 'alarm')}"
    with _figure(target, title, 2) as (top, bottom):
        times = _axis(series, path["index"])
        top.plot(times, path["y"], color=_LINE)
        _mark(top, series, [alarm["break_index"] for alarm in alarms], "break", _BREAK, "--")
        _mark(top, series, [alarm["index"] for alarm in alarms], "alarm", _ALARM, "-")
        for name, detector in path["detectors"].items():
            raises = name in answer["settings"]["detectors"]
            share = detector["statistic"] / detector["threshold"]
            bottom.plot(
                times, share, label=name, color=None if raises else "#b6bcc6", zorder=2 + raises
            )
        bottom.axhline(1, color=_ALARM, label="threshold")
        bottom.set_ylabel("statistic / threshold")
        bottom.set_ylim(top=min(bottom.get_ylim()[1], 3))
        bottom.sharex(top)


def draw_test(target: Path, answer: Answer, series: Series) -> None:
    """The series with any breaks, over the test's path or its quantile plot."""
    path, quantiles = answer.get("path"), answer.get("qq")
    decision = "rejected" if answer["reject"] else "not rejected"
    title = f"{series.report.values[0]}: {answer['test']}, null hypothesis {decision}"
    with _figure(target, title, 2 if path or quantiles else 1) as panels:
        _draw_series(panels[0], answer, series)
        if quantiles:
            expected = quantiles["theoretical"]
            panels[1].plot(expected, quantiles["standardized"], ".", color=_LINE)
            panels[1].plot(expected, expected, color=_QUIET)
            panels[1].set(xlabel="theoretical quantile", ylabel="standardised quantile")
        elif path:
            for name, color in (("statistic", _LINE), ("threshold", _ALARM)):
                if name in path:
                    values = np.array(path[name], dtype=float)
                    panels[1].plot(_axis(series, path["index"]), values, color=color, label=name)
            panels[1].sharex(panels[0])


def draw_diagnosis(target: Path, answer: Answer, series: Series) -> None:
    """The series with its breaks, its changes of volatility and its latest stable stretch."""
    title = f"{series.report.values[0]}: {answer['verdict'].replace('_', ' ')}"
    with _figure(target, title, 1) as (panel,):
        _draw_series(panel, answer, series)
        changes = [change["break_index"] for change in answer["volatility_changes"]]
        _mark(panel, series, changes, "change of volatility", _QUIET, ":")
        stretch = _axis(series, [answer["training"]["start"], answer["training"]["end"]])
        panel.axvspan(*stretch, color="#2e8b57", alpha=0.08, label="latest stable stretch")


def draw_forecast(target: Path, answer: Answer) -> None:
    """The last curve, and up to four forecasts with their bands."""
    forecasts, last = answer["forecasts"], answer["last_curve"]
    shown = np.unique(np.linspace(0, len(forecasts) - 1, 4).round().astype(int))
    title = (
        f"Yield curve from {last['date'] or 'the last row'}, {100 * (1 - answer['alpha']):g}% bands"
    )
    with _figure(target, title, len(shown)) as panels:
        years = np.array(answer["maturities"]) / 12
        for panel, forecast in zip(panels, (forecasts[i] for i in shown), strict=True):
            for band, opacity in (("simultaneous", 0.12), ("pointwise", 0.22)):
                edges = forecast[band]["lower"], forecast[band]["upper"]
                panel.fill_between(years, *edges, color=_LINE, alpha=opacity, lw=0, label=band)
            panel.plot(years, forecast["mean"], color=_LINE, label=f"{forecast['horizon']} ahead")
            observed = np.array(last["maturities"]) / 12, np.array(last["yields"], dtype=float)
            panel.plot(*observed, ".", color=_QUIET, label="last curve")
            panel.set_ylabel("yield")
        panels[-1].set_xlabel("maturity in years")


def draw_backtest(target: Path, answer: Answer) -> None:
    """Each model's error by maturity, for up to four horizons."""
    horizons = answer["horizons"]
    shown = np.unique(np.linspace(0, len(horizons) - 1, 4).round().astype(int))
    title = f"Root mean squared error, {answer['targets'][0]} to {answer['targets'][-1]}"
    with _figure(target, title, len(shown)) as panels:
        places = range(len(answer["maturities"]))
        step = len(places) // 16 + 1
        for panel, horizon in zip(panels, (horizons[i] for i in shown), strict=True):
            for model, accuracy in horizon["models"].items():
                panel.plot(places, np.array(accuracy["rmsfe"], dtype=float), ".-", label=model)
            panel.set_xticks(places[::step], [*map(maturity, answer["maturities"])][::step])
            panel.set_ylabel(f"{horizon['horizon']} ahead")


@contextmanager
def _figure(target: Path, title: str, rows: int) -> Iterator[Sequence[Any]]:
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE), catch_warnings():
        filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(10, 1.6 + 2.4 * rows), layout="constrained")
        panels = list(figure.subplots(rows, squeeze=False)[:, 0])
        figure.suptitle(printable(title), x=0.01, ha="left", weight="bold")
        yield panels
        for panel in panels:
            if panel.get_legend_handles_labels()[0]:
                panel.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=5, borderaxespad=0)
        figure.savefig(target, dpi=130)


def _axis(series: Series, indices: Any) -> Any:
    """The places of 1-based indices on the time axis."""
    indices = np.asarray(indices, dtype=np.int64)
    if series.times is None:
        return indices
    micros = series.times.micros[indices - 1]
    if series.times.form == "year":
        return micros.astype("M8[us]").astype("M8[Y]").astype(int) + 1970
    return micros / 1e6 if series.times.form == "count" else micros.astype("M8[us]")


def _draw_series(panel: Any, answer: Answer, series: Series) -> None:
    panel.plot(_axis(series, np.arange(1, len(series.y) + 1)), series.y, color=_LINE)
    breaks = answer.get("breaks")
    if breaks is None:
        breaks = [answer] if answer["reject"] and answer["break_index"] else []
    _mark(panel, series, [found["break_index"] for found in breaks], "break", _BREAK, "--")
    for found in breaks:
        if "interval" in found:
            panel.axvspan(*_axis(series, found["interval"]), color=_BREAK, alpha=0.15, lw=0)


def _mark(
    panel: Any, series: Series, indices: list[int], label: str, color: str, style: str
) -> None:
    for number, place in enumerate(_axis(series, indices[-_MARKS_DRAWN:])):
        panel.axvline(place, color=color, linestyle=style, lw=0.9, label=None if number else label)
