"""Keeps the streams of a monitored panel equal to its factors' scores, or their signals.

The loadings depend on the first curves alone, a score on the loadings and its own curve, and a
signal on the scores just before it. Everything here runs in the transaction that changes the
curves, so the two cannot part.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from app.errors import Invalid
from app.streams.editor import Editor
from app.streams.rows import Rows
from app.yields import store
from app.yields.store import Curves
from app.yields.streams import PanelStream, series_of, streams_of
from breakline.monitoring.settings import MonitorSettings
from breakline.yields.frozen import FrozenFactors
from breakline.yields.signals import CONTEXT, signals

_LONGEST_NAME = 200


def stream_names(panel: Mapping[str, Any]) -> dict[str, str]:
    """The name of each stream that the panel feeds, by what follows the panel's own name."""
    return {stream.key: name for name, stream in _streams(panel).items()}


def is_same(held: Mapping[str, Any], wanted: Mapping[str, Any] | None) -> bool:
    """Whether two monitors are one model, even if `held` predates some of today's settings."""
    if (
        wanted is None
        or held["factors"] != wanted["factors"]
        or series_of(held) != series_of(wanted)
    ):
        return False
    return MonitorSettings(**held["settings"]) == MonitorSettings(**wanted["settings"])


def start(
    editor: Editor, panel: dict[str, Any], monitor: Mapping[str, Any], labels: Mapping[str, str]
) -> None:
    """Creates the streams, and feeds them the curves that the panel already holds."""
    store.update_panel(editor.connection, panel, monitor=monitor)
    for name, stream in _streams(panel).items():
        if len(name) > _LONGEST_NAME:
            raise Invalid(
                f"The panel's name is too long for its stream .{stream.key}, since a stream's name "
                f"has at most {_LONGEST_NAME} characters."
            )
        editor.create(
            name,
            stream.settings,
            labels=_labels(panel, stream, labels),
            description=f"{stream.subject} of the yield panel {panel['name']}.",
            fed_by=_feeder(panel),
        )
    # The stored curves are history. Only a monitor of scores sends their alarms.
    _freeze(editor, panel, notify=series_of(monitor) == "scores")


def relabel(editor: Editor, panel: Mapping[str, Any], labels: Mapping[str, str]) -> None:
    """Replaces the streams' labels."""
    editor.lock(stream_names(panel).values())
    for name, stream in _streams(panel).items():
        editor.describe(name, {"labels": _labels(panel, stream, labels)})


def stop(editor: Editor, panel: dict[str, Any]) -> None:
    """Deletes the streams and forgets the loadings."""
    for stream in sorted(stream_names(panel).values()):
        editor.delete(stream, fed_by=_feeder(panel))
    store.update_panel(editor.connection, panel, monitor=None, frozen=None, frozen_through=None)


def follow(
    editor: Editor, panel: dict[str, Any], changed: Curves, *, notify: bool
) -> list[dict[str, Any]]:
    """Passes on the curves that were just written, oldest first. Returns the new alarms."""
    if panel["monitor"] is None:
        return []
    if panel["frozen"] is None or changed.times.micros[0] <= panel["frozen_through"]:
        return _freeze(editor, panel, notify=notify)
    if series_of(panel["monitor"]) == "scores":
        return _feed(editor, panel, changed, notify=notify)
    start = store.time_before(editor.connection, panel, int(changed.times.micros[0]), CONTEXT)
    curves = store.read_curves(editor.connection, panel, start)
    context = int((curves.times.micros < changed.times.micros[0]).sum())
    return _feed(editor, panel, curves, context, notify=notify)


def _freeze(editor: Editor, panel: dict[str, Any], *, notify: bool) -> list[dict[str, Any]]:
    training = panel["monitor"]["settings"]["training"]
    if panel["count"] < training:
        return []
    curves = store.read_curves(editor.connection, panel)
    frozen = FrozenFactors.train(
        curves.maturities, curves.yields[:training], panel["monitor"]["factors"]
    )
    through = int(curves.times.micros[training - 1])
    store.update_panel(editor.connection, panel, frozen=frozen.to_dict(), frozen_through=through)
    return _feed(editor, panel, curves, notify=notify)


def _feed(
    editor: Editor, panel: Mapping[str, Any], curves: Curves, context: int = 1, *, notify: bool
) -> list[dict[str, Any]]:
    """Scores are written for all `curves`, and signals for those after the first `context`."""
    frozen, times = FrozenFactors.from_dict(panel["frozen"]), curves.times
    if series_of(panel["monitor"]) == "scores":
        values = frozen.scores(curves.maturities, curves.yields)
    else:
        values = signals(frozen, curves.maturities, curves.yields)[context - 1 :]
        times = times.take(np.arange(context, len(curves)))
    names = list(_streams(panel))
    editor.lock(names)
    alarms = []
    for name, column in zip(names, values.T, strict=True):
        rows = Rows(column.copy(), {}, times, times.label)
        # The panel has applied the late rules already: whatever differs here is a correction.
        alarms += editor.append(name, rows, "revise", fed_by=_feeder(panel), notify=notify).alarms
    return alarms


def _streams(panel: Mapping[str, Any]) -> dict[str, PanelStream]:
    streams = streams_of(panel["monitor"]) if panel["monitor"] else []
    return {f"{panel['name']}.{stream.key}": stream for stream in streams}


def _labels(
    panel: Mapping[str, Any], stream: PanelStream, given: Mapping[str, str]
) -> dict[str, str]:
    return {"panel": panel["name"], **stream.labels, **given}


def _feeder(panel: Mapping[str, Any]) -> str:
    return f"the yield panel {panel['name']}"
