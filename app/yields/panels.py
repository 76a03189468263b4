"""Stored panels: creating them, adding curves under the streams' late rules, and deleting them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.errors import Conflict, Invalid
from app.services import Services
from app.streams.editor import Editor, editing
from app.streams.ingest.submission import Receipt
from app.streams.late import sort_out
from app.streams.rows import renamed
from app.tables.model import OnLate
from app.tables.times import Times, Where, common_form, parse_times, row_number
from app.yields import monitoring, store
from app.yields.schemas import PanelDefinition
from app.yields.store import Curves
from breakline.checks import within_limit
from breakline.errors import InputError
from breakline.yields.maturities import as_maturities, check_knots
from breakline.yields.panel import MAX_DATES, MIN_YIELDS, as_table, is_curve, merge_columns


@dataclass(frozen=True)
class Batch:
    """Curves as they were sent. Without `maturities`, the columns are the panel's own."""

    maturities: Any
    yields: Any
    times: Times
    where: Where = row_number


def put(services: Services, name: str, definition: PanelDefinition) -> tuple[dict[str, Any], bool]:
    """The panel, and whether it is new. A monitor may be added to a panel that has none."""
    monitor = definition.monitor.stored() if definition.monitor else None
    declared = None if definition.maturities is None else _declared(definition.maturities, monitor)
    row = {"name": name, "declared": declared, "maturities": sorted(declared or ()), "count": 0}
    with editing(services) as editor:
        created = store.insert_panel(editor.connection, row | {"created_at": editor.now})
        panel = store.find_panel(editor.connection, name, lock=True)
        if declared not in (None, panel["declared"]):
            raise Conflict(
                f"Panel {name!r} was declared with other maturities. Leave `maturities` out here; "
                "curves may name their own."
            )
        if panel["monitor"] and not monitoring.is_same(panel["monitor"], monitor):
            raise Conflict(
                f"Panel {name!r} is monitored with other settings. Send the same `monitor`, or "
                f"first DELETE /v1/yield-panels/{name}/monitor."
            )
        if "description" in definition.model_fields_set:
            store.update_panel(editor.connection, panel, description=definition.description)
        if wanted := definition.monitor:
            if not panel["monitor"]:
                monitoring.start(editor, panel, wanted.stored(), wanted.labels)
            elif "labels" in wanted.model_fields_set:
                monitoring.relabel(editor, panel, wanted.labels)
    return panel, created


def unmonitor(services: Services, name: str) -> None:
    with editing(services) as editor:
        monitoring.stop(editor, store.find_panel(editor.connection, name, lock=True))


def delete(services: Services, name: str) -> None:
    with editing(services) as editor:
        panel = store.find_panel(editor.connection, name, lock=True)
        monitoring.stop(editor, panel)
        store.delete_panel(editor.connection, panel)


def append(
    services: Services, name: str, batch: Batch, on_late: OnLate = "error", notify: bool = True
) -> tuple[Receipt, int]:
    """Stores the curves, and feeds the streams of a monitored panel: all of it or nothing.

    Also returns how many curves the panel then has.
    """
    with editing(services) as editor:
        panel = store.find_panel(editor.connection, name, lock=True)
        given = _as_curves(panel, batch)
        usable = np.flatnonzero(is_curve(given.yields))
        curves = given.take(usable)
        maturities = np.union1d(panel["maturities"], curves.maturities)
        known: dict[int, tuple[float, ...]] = {}

        def stored(times: list[int]) -> Mapping[int, tuple[float, ...]]:
            held = store.read_curves(editor.connection, panel, times[0], times[-1])
            rows = map(tuple, held.at(maturities).tolist())
            known.update(zip(held.times.micros.tolist(), rows, strict=True))
            return known

        order = sort_out(
            curves.times,
            curves.at(maturities),
            panel["last_time"],
            stored,
            on_late,
            lambda row: batch.where(int(usable[row])),
        )
        changed = curves.take(order.corrections + order.fresh)
        alarms = []
        if len(changed):
            replaced = sum(time in known for time in changed.times.micros.tolist())
            _write(editor, panel, changed, replaced)
            alarms = monitoring.follow(editor, panel, changed, notify=notify)
    receipt = Receipt(
        accepted=len(changed),
        duplicates=order.duplicates,
        skipped=len(given) - len(curves) + order.late,
        late=order.late,
        revised=len(order.corrections),
        alarms=alarms,
    )
    return receipt, panel["count"]


def _declared(maturities: Any, monitor: Mapping[str, Any] | None) -> list[float]:
    months = as_maturities(maturities)
    fewest = max(MIN_YIELDS, monitor["factors"] if monitor else 0)
    if not fewest <= len(months) == len(np.unique(months)):
        raise Invalid(f"maturities must list at least {fewest} maturities, and none twice.")
    check_knots(np.sort(months))
    return months.tolist()


def _as_curves(panel: Mapping[str, Any], batch: Batch) -> Curves:
    columns = batch.maturities
    if columns is None and not (columns := panel["declared"] or panel["maturities"]):
        raise Invalid("maturities is required, since the panel has none yet.")
    months = as_maturities(columns)
    try:
        months, table = merge_columns(months, as_table(batch.yields, months))
    except InputError as error:
        raise renamed(error, batch.where) from None
    times = batch.times
    if len(times) != len(table):
        raise Invalid(f"There are {len(times)} dates for {len(table)} curves; they must match.")
    # Whether 1871 is a year or a counter's value depends on the dates before it.
    if {times.form, panel["time_form"]} == {"year", "count"}:
        times = parse_times(times.labels(), like=panel["time_form"], where=batch.where)
    return Curves(months, table, times)


def _write(editor: Editor, panel: dict[str, Any], changed: Curves, replaced: int) -> None:
    count = panel["count"] + len(changed) - replaced
    within_limit(count, MAX_DATES, "A panel", "Start another panel.")
    store.write_curves(editor.connection, panel, changed)
    maturities = np.union1d(panel["maturities"], _quoted(changed))
    if replaced:
        # A correction may have removed the only yield at some maturity.
        held = store.read_curves(editor.connection, panel | {"maturities": maturities.tolist()})
        maturities = np.union1d(panel["declared"] or [], _quoted(held))
    check_knots(maturities)
    ends = [time for time in (panel["first_time"], panel["last_time"]) if time is not None]
    ends += changed.times.micros[[0, -1]].tolist()
    store.update_panel(
        editor.connection,
        panel,
        count=count,
        maturities=maturities.tolist(),
        first_time=min(ends),
        last_time=max(ends),
        time_form=common_form([changed.times.form, panel["time_form"] or changed.times.form]),
    )


def _quoted(curves: Curves) -> Any:
    return curves.maturities[~np.isnan(curves.yields).all(axis=0)]
