"""Keeps the streams of a monitored panel equal to its factor scores.

The loadings depend on the first curves alone, and a score on the loadings and its own curve.
Everything here runs in the transaction that changes the curves, so the two cannot part.
"""

from collections.abc import Mapping
from typing import Any

from app.streams.ledger import Ledger
from app.streams.rows import Rows
from app.yields import store
from app.yields.store import Curves
from breakline.monitoring.settings import MonitorSettings
from breakline.yields.components import factor_names
from breakline.yields.frozen import FrozenFactors


def stream_names(panel: Mapping[str, Any]) -> dict[str, str]:
    """Each monitored factor's stream."""
    factors = factor_names(panel["monitor"]["factors"]) if panel["monitor"] else ()
    return {factor: f"{panel['name']}.{factor}" for factor in factors}


def is_same(held: Mapping[str, Any], wanted: Mapping[str, Any] | None) -> bool:
    """Whether two monitors are one model, even if `held` predates some of today's settings."""
    if wanted is None or held["factors"] != wanted["factors"]:
        return False
    return MonitorSettings(**held["settings"]) == MonitorSettings(**wanted["settings"])


def start(
    ledger: Ledger, panel: dict[str, Any], monitor: Mapping[str, Any], labels: Mapping[str, str]
) -> None:
    """Creates the streams, and feeds them the curves that the panel already holds."""
    store.update_panel(ledger.connection, panel, monitor=monitor)
    for factor, stream in stream_names(panel).items():
        ledger.create(
            stream,
            MonitorSettings(**monitor["settings"]),
            labels=_labels(panel, factor, labels),
            description=f"The {factor} scores of the yield panel {panel['name']}.",
            fed_by=_feeder(panel),
        )
    _freeze(ledger, panel)


def relabel(ledger: Ledger, panel: Mapping[str, Any], labels: Mapping[str, str]) -> None:
    """Replaces the streams' labels."""
    ledger.lock(stream_names(panel).values())
    for factor, stream in stream_names(panel).items():
        ledger.describe(stream, {"labels": _labels(panel, factor, labels)})


def stop(ledger: Ledger, panel: dict[str, Any]) -> None:
    """Deletes the streams and forgets the loadings."""
    for stream in sorted(stream_names(panel).values()):
        ledger.delete(stream, fed_by=_feeder(panel))
    store.update_panel(ledger.connection, panel, monitor=None, frozen=None, frozen_through=None)


def follow(ledger: Ledger, panel: dict[str, Any], changed: Curves) -> list[dict[str, Any]]:
    """Passes on the curves that were just written, oldest first. Returns the new alarms."""
    if panel["monitor"] is None:
        return []
    if panel["frozen"] is None or changed.times.micros[0] <= panel["frozen_through"]:
        return _freeze(ledger, panel)
    return _feed(ledger, panel, changed)


def _freeze(ledger: Ledger, panel: dict[str, Any]) -> list[dict[str, Any]]:
    training = panel["monitor"]["settings"]["training"]
    if panel["count"] < training:
        return []
    curves = store.read_curves(ledger.connection, panel)
    frozen = FrozenFactors.train(
        curves.maturities, curves.yields[:training], panel["monitor"]["factors"]
    )
    through = int(curves.times.micros[training - 1])
    store.update_panel(ledger.connection, panel, frozen=frozen.to_dict(), frozen_through=through)
    return _feed(ledger, panel, curves)


def _feed(ledger: Ledger, panel: Mapping[str, Any], curves: Curves) -> list[dict[str, Any]]:
    scores = FrozenFactors.from_dict(panel["frozen"]).scores(curves.maturities, curves.yields)
    streams = stream_names(panel).values()
    ledger.lock(streams)
    alarms = []
    for stream, column in zip(streams, scores.T, strict=True):
        rows = Rows(column.copy(), {}, curves.times, curves.times.label)
        # The panel has applied the late rules already: whatever differs here is a correction.
        alarms += ledger.append(stream, rows, "revise", fed_by=_feeder(panel)).alarms
    return alarms


def _labels(panel: Mapping[str, Any], factor: str, given: Mapping[str, str]) -> dict[str, str]:
    return {"panel": panel["name"], "factor": factor, **given}


def _feeder(panel: Mapping[str, Any]) -> str:
    return f"the yield panel {panel['name']}"
