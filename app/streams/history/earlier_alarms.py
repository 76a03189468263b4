"""The alarms of a stretch of history that is being recomputed."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from sqlalchemy import Connection, select

from app.database.bulk import one_of
from app.streams.ingest.journal import Rewind
from app.streams.models import alarms

Row = Mapping[Any, Any]

# Alarms that overlap a new one are neighbours, so this many are enough to look at.
_NEIGHBOURS = 16


class EarlierAlarms:
    """Each is either found again, and keeps its id, or retracted."""

    def __init__(self, connection: Connection, rewind: Rewind) -> None:
        self.audience, self._rewind = rewind.audience, rewind
        self._own = alarms.c.stream_id == rewind.stream.id
        later = select(alarms).where(self._own, alarms.c.position >= rewind.position)
        self._rows = connection.execute(later.order_by(alarms.c.position)).mappings().all()
        self._positions = [self._moved(row["position"]) for row in self._rows]
        self._by_date: defaultdict[str, list[Row]] = defaultdict(list)
        for row in self._rows:
            if row["break_time"] is not None:
                self._by_date[row["break_time"]].append(row)
        self._taken: set[int] = set()
        # `recovered_at` stays for now, so that a recovery which is found again is no news.
        undone = (alarms.c.recovered_index >= rewind.position) & self._own
        connection.execute(alarms.update().where(undone).values(recovered_index=None))
        if self._rows:
            connection.execute(
                alarms.update().where(one_of(alarms.c.id, "ids")).values(retracted=True),
                {"ids": [row["id"] for row in self._rows]},
            )

    def take_same(self, new: Row) -> Row | None:
        """The earlier alarm that reports the same change, if one is left."""
        same = [
            old
            for old in self._near(new)
            if old["id"] not in self._taken
            and old["direction"] == new["direction"]
            and (old["detector"] == new["detector"] or self._rewind.is_retune)
        ]
        if not same:
            return None
        best = min(same, key=lambda old: (old["retracted"], old["position"]))
        self._taken.add(best["id"])
        return best

    def finish(self, connection: Connection) -> list[Row]:
        """The alarms that are newly retracted."""
        unrecovered = self._own & alarms.c.recovered_index.is_(None)
        connection.execute(
            alarms.update()
            .where(unrecovered, alarms.c.recovered_at.is_not(None))
            .values(recovered_time=None, recovered_at=None)
        )
        gone = (row for row in self._rows if not row["retracted"] and row["id"] not in self._taken)
        return [{**row, "retracted": True} for row in gone]

    def _near(self, new: Row) -> Iterator[Row]:
        """Those with the same date of the break, or whose stretch up to the alarm overlaps."""
        yield from self._by_date.get(new["break_time"], ())
        first = bisect_left(self._positions, new["break_index"])
        for old in self._rows[first : first + _NEIGHBOURS]:
            if self._moved(old["break_index"]) <= new["position"]:
                yield old

    def _moved(self, position: int) -> int:
        moved, row = self._rewind.moved, position - self._rewind.position
        if row < 0 or not len(moved):
            return position
        # A retracted alarm may lie beyond the end, where rows have been deleted.
        return int(moved[min(row, len(moved) - 1)]) + max(0, row + 1 - len(moved))
