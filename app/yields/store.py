"""The SQL of stored panels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import isnan
from typing import Any

import numpy as np
from sqlalchemy import ColumnElement, Connection, select

from app.database import upsert
from app.errors import NotFound
from app.tables.times import Times
from app.yields.models import yield_curves, yield_panels
from breakline.arrays import Floats


@dataclass(frozen=True)
class Curves:
    """`yields` (n, m), NaN in gaps, at increasing `maturities` (m,) and at `times` (n,)."""

    maturities: Floats
    yields: Floats
    times: Times

    def __len__(self) -> int:
        return len(self.yields)

    def take(self, rows: Any) -> "Curves":
        return Curves(self.maturities, self.yields[rows], self.times.take(rows))

    def at(self, maturities: Floats) -> Floats:
        """The yields at `maturities`, which include these curves' own."""
        table = np.full((len(self), len(maturities)), np.nan)
        table[:, np.searchsorted(maturities, self.maturities)] = self.yields
        return table


def find_panel(connection: Connection, name: str, *, lock: bool = False) -> dict[str, Any]:
    """The panel's row. Every writer takes its `lock` first, and only then those of its streams."""
    query = select(yield_panels).where(yield_panels.c.name == name)
    row = connection.execute(query.with_for_update() if lock else query).mappings().first()
    if row is None:
        raise NotFound(f"There is no panel {name!r}; create it with PUT /v1/yield-panels/{name}.")
    return dict(row)


def list_panels(connection: Connection, after: str | None, limit: int) -> list[dict[str, Any]]:
    query = select(yield_panels).order_by(yield_panels.c.name).limit(limit)
    if after is not None:
        query = query.where(yield_panels.c.name > after)
    return [dict(row) for row in connection.execute(query).mappings()]


def insert_panel(connection: Connection, row: Mapping[str, Any]) -> bool:
    """Whether the name was free."""
    insert = upsert(connection, yield_panels).on_conflict_do_nothing(index_elements=["name"])
    return connection.scalar(insert.returning(yield_panels.c.id), dict(row)) is not None


def update_panel(connection: Connection, panel: dict[str, Any], **values: Any) -> None:
    """Changes the row, and `panel` with it."""
    connection.execute(yield_panels.update().where(yield_panels.c.id == panel["id"]), values)
    panel.update(values)


def delete_panel(connection: Connection, panel: Mapping[str, Any]) -> None:
    connection.execute(yield_panels.delete().where(yield_panels.c.id == panel["id"]))


def read_curves(
    connection: Connection,
    panel: Mapping[str, Any],
    first: int | None = None,
    last: int | None = None,
    limit: int | None = None,
) -> Curves:
    """The curves from time `first` to `last`, oldest first, at all of the panel's maturities."""
    time = yield_curves.c.time
    conditions: list[ColumnElement[bool]] = [yield_curves.c.panel_id == panel["id"]]
    if first is not None:
        conditions.append(time >= first)
    if last is not None:
        conditions.append(time <= last)
    query = select(time, yield_curves.c.yields).where(*conditions).order_by(time).limit(limit)
    rows = connection.execute(query).all()
    keys = maturity_keys(panel["maturities"])
    table = np.array([list(map(row.yields.get, keys)) for row in rows], dtype=np.float64)
    return Curves(
        np.array(panel["maturities"], dtype=np.float64),
        table.reshape(len(rows), len(keys)),
        Times(np.array([row.time for row in rows], dtype=np.int64), panel["time_form"] or "date"),
    )


def time_before(
    connection: Connection, panel: Mapping[str, Any], time: int, curves: int
) -> int | None:
    """The time of the curve that many `curves` before `time`; None if there are fewer."""
    column = yield_curves.c.time
    earlier = select(column).where(yield_curves.c.panel_id == panel["id"], column < time)
    return connection.scalar(earlier.order_by(column.desc()).offset(curves - 1).limit(1))


def write_curves(connection: Connection, panel: Mapping[str, Any], curves: Curves) -> None:
    """Inserts the curves, or replaces those stored at the same times."""
    keys = maturity_keys(curves.maturities.tolist())
    rows = [
        {
            "panel_id": panel["id"],
            "time": time,
            "yields": {
                key: value for key, value in zip(keys, row, strict=True) if not isnan(value)
            },
        }
        for time, row in zip(curves.times.micros.tolist(), curves.yields.tolist(), strict=True)
    ]
    insert = upsert(connection, yield_curves)
    replace = {"yields": insert.excluded.yields}
    connection.execute(
        insert.on_conflict_do_update(index_elements=["panel_id", "time"], set_=replace), rows
    )


def maturity_keys(maturities: Sequence[float]) -> list[str]:
    return [f"{month:.6f}".rstrip("0").rstrip(".") for month in maturities]
