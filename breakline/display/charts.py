"""The charts of tests, diagnoses and monitors, drawn from a result's fields by name."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from breakline.arrays import Floats
from breakline.display.canvas import ALARM, BREAK, GOOD, LINE, QUIET, Places, mark, panels
from breakline.display.report import counted

Answer = Mapping[str, Any]


@dataclass(frozen=True)
class Drawn:
    """The series that a result describes."""

    name: str
    y: Floats
    places: Places


def draw_test(figure: Any, answer: Answer, series: Drawn) -> None:
    """The series with any breaks, over the test's path or its quantile plot."""
    path, quantiles = answer.get("path"), answer.get("qq")
    decision = "rejected" if answer["reject"] else "not rejected"
    outcome = f"null hypothesis {decision}"
    if "regimes" in answer:
        outcome = counted(len(answer["breaks"]), "break")
    title = f"{series.name}: {answer['test']}, {outcome}"
    with panels(figure, title, 2 if path or quantiles else 1) as axes:
        _draw_series(axes[0], answer, series)
        _draw_levels(axes[0], answer.get("regimes", ()), series)
        if quantiles:
            expected = quantiles["theoretical"]
            axes[1].plot(expected, quantiles["standardized"], ".", color=LINE)
            axes[1].plot(expected, expected, color=QUIET)
            axes[1].set(xlabel="theoretical quantile", ylabel="standardised quantile")
        elif path:
            times = series.places(path["index"])
            for name, color in (("statistic", LINE), ("threshold", ALARM)):
                axes[1].plot(times, _floats(path[name]), color=color, label=name)
            axes[1].sharex(axes[0])


def draw_diagnosis(figure: Any, answer: Answer, series: Drawn) -> None:
    """The series with its breaks, its changes of volatility and its latest stable stretch."""
    title = f"{series.name}: {answer['verdict'].replace('_', ' ')}"
    with panels(figure, title, 1) as (panel,):
        _draw_series(panel, answer, series)
        changes = [change["break_index"] for change in answer["volatility_changes"]]
        mark(panel, series.places(changes), "change of volatility", QUIET, ":")
        stretch = series.places([answer["training"]["start"], answer["training"]["end"]])
        panel.axvspan(*stretch, color=GOOD, alpha=0.08, label="latest stable stretch")


def draw_monitor(figure: Any, answer: Answer, name: str, places: Places) -> None:
    """The series with its baseline and events, over each detector's share of its threshold.

    `answer` has `path` and `alarms`, and perhaps `recoveries` and `settings`.
    """
    path, alarms = answer["path"], answer["alarms"]
    with panels(figure, f"{name}: {counted(len(alarms), 'alarm')}", 2) as (top, bottom):
        times = places(path["index"])
        top.plot(times, _floats(path["y"]), color=LINE)
        if _has_values(path.get("expected")):
            top.plot(times, _floats(path["expected"]), color=QUIET, lw=0.9, label="expected")
        if _has_values(path.get("lower")):
            band = _floats(path["lower"]), _floats(path["upper"])
            top.fill_between(times, *band, color=QUIET, alpha=0.18, lw=0, label="usual range")
        mark(top, places([alarm["break_index"] for alarm in alarms]), "break", BREAK, "--")
        mark(top, places([alarm["index"] for alarm in alarms]), "alarm", ALARM, "-")
        recoveries = [recovery["index"] for recovery in answer.get("recoveries") or ()]
        mark(top, places(recoveries), "recovery", GOOD, "-")
        alarming = answer.get("settings", {}).get("detectors") or ()
        if not set(alarming) & set(path["detectors"]):
            alarming = path["detectors"]
        for label, detector in path["detectors"].items():
            share = _floats(detector["statistic"]) / _floats(detector["threshold"])
            raises = label in alarming
            color = None if raises else "#b6bcc6"
            bottom.plot(times, share, label=label, color=color, zorder=2 + raises)
        bottom.axhline(1, color=ALARM, label="threshold")
        bottom.set_ylabel("statistic / threshold")
        bottom.set_ylim(top=min(bottom.get_ylim()[1], 3))
        bottom.sharex(top)


def _draw_series(panel: Any, answer: Answer, series: Drawn) -> None:
    panel.plot(series.places(np.arange(1, len(series.y) + 1)), series.y, color=LINE)
    breaks = answer.get("breaks")
    if breaks is None:
        breaks = [answer] if answer["reject"] and answer["break_index"] else []
    mark(panel, series.places([found["break_index"] for found in breaks]), "break", BREAK, "--")
    for found in breaks:
        if "interval" in found:
            panel.axvspan(*series.places(found["interval"]), color=BREAK, alpha=0.15, lw=0)


def _draw_levels(panel: Any, regimes: Any, series: Drawn) -> None:
    """Each regime's mean, where the model has nothing else."""
    if regimes and list(regimes[0]["coefficients"]) == ["intercept"]:
        starts, ends = (series.places([r[edge] for r in regimes]) for edge in ("start", "end"))
        means = [regime["coefficients"]["intercept"] for regime in regimes]
        panel.hlines(means, starts, ends, color="black", lw=1.2, zorder=3, label="mean")


def _floats(values: Any) -> Floats:
    return np.asarray(values, dtype=np.float64)


def _has_values(values: Any) -> bool:
    return values is not None and bool(np.isfinite(_floats(values)).any())
