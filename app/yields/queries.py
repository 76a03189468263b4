"""Stored panels and their curves, as the API shows them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from app.database import Database
from app.errors import Invalid
from app.records import as_datetime
from app.responses import page, read_cursor
from app.tables.export import csv_chunks
from app.tables.times import EARLIEST, LATEST, format_time
from app.yields import monitoring, store
from app.yields.periods import period
from app.yields.schemas import CurveRange
from app.yields.store import Curves
from app.yields.streams import SCORES_WARNING, series_of
from breakline.yields.frozen import FrozenFactors


def show(panel: Mapping[str, Any]) -> dict[str, Any]:
    def date(column: str) -> str | None:
        return None if panel[column] is None else format_time(panel[column], panel["time_form"])

    monitor = panel["monitor"] and {
        **panel["monitor"],
        "series": series_of(panel["monitor"]),
        "warnings": [SCORES_WARNING] if series_of(panel["monitor"]) == "scores" else [],
        "streams": monitoring.stream_names(panel),
        "frozen": None,
    }
    if panel["frozen"]:
        frozen = FrozenFactors.from_dict(panel["frozen"])
        monitor["frozen"] = {
            "through": date("frozen_through"),
            "maturities": frozen.maturities,
            "mean_curve": frozen.mean,
            "loadings": frozen.loadings,
            "explained_variance": frozen.explained_variance,
        }
    return {
        **{key: panel[key] for key in ("name", "description", "maturities", "count")},
        "first_date": date("first_time"),
        "last_date": date("last_time"),
        "monitor": monitor,
        "created_at": as_datetime(panel["created_at"]),
    }


def get_panel(database: Database, name: str) -> dict[str, Any]:
    with database.read() as connection:
        return show(store.find_panel(connection, name))


def list_panels(database: Database, limit: int, cursor: str | None) -> dict[str, Any]:
    after = read_cursor(cursor, str)[0] if cursor else None
    with database.read() as connection:
        rows = store.list_panels(connection, after, limit + 1)
    return page(rows, limit, lambda row: [row["name"]], show)


def read_curves(
    database: Database,
    name: str,
    start: Any = None,
    end: Any = None,
    after: int | None = None,
    limit: int | None = None,
) -> Curves:
    """The curves from the date `start` to `end`, and later than the time `after`."""
    with database.read() as connection:
        panel = store.find_panel(connection, name)
        first = None if start is None else period("start", start, panel["time_form"])[0]
        last = None if end is None else period("end", end, panel["time_form"])[1]
        if after is not None:
            first = after + 1 if first is None else max(first, after + 1)
        return store.read_curves(connection, panel, first, last, limit)


def list_curves(database: Database, name: str, wanted: CurveRange) -> dict[str, Any]:
    curves = read_curves(
        database, name, wanted.start, wanted.end, _after(wanted.cursor), wanted.limit + 1
    )
    dates = curves.times.labels()
    return page(
        range(len(curves)),
        wanted.limit,
        # As text, because microseconds can exceed what a cursor's integers hold.
        lambda row: [str(curves.times.micros[row])],
        lambda row: {
            "date": dates[row],
            "maturities": curves.maturities,
            "yields": curves.yields[row],
        },
    )


def export_csv(database: Database, name: str, wanted: CurveRange) -> Iterator[bytes]:
    curves = read_curves(database, name, wanted.start, wanted.end)
    header = ["date", *(f"{key}M" for key in store.maturity_keys(curves.maturities.tolist()))]
    rows = zip(curves.times.labels(), curves.yields.tolist(), strict=True)
    return csv_chunks(header, ([date, *yields] for date, yields in rows))


def _after(cursor: str | None) -> int | None:
    if not cursor:
        return None
    try:
        return int(np.clip(np.int64(read_cursor(cursor, str)[0]), EARLIEST, LATEST))
    except (ValueError, OverflowError):
        raise Invalid("cursor must be the `next` of an earlier page of this same list.") from None
