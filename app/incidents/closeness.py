"""The rule that says which alarms belong together."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import orjson

from app.records import SECOND
from app.tables.zones import DAY

# A break is dated to within a few observations, so a slow stream needs a wider reach.
_STEPS_OF_DOUBT = 3
# A quarter, so that yearly series meet only in the same year.
_LONGEST_REACH = 92 * DAY
_STEP_OF_FORM = {"date": DAY, "month": 31 * DAY, "quarter": 92 * DAY, "year": 366 * DAY}


@dataclass(slots=True)
class Place:
    """Where an alarm or an incident lies."""

    #: Only equal keys meet.
    key: str
    #: An incident keeps that of its first alarm. If it moved with each newcomer, the scattered
    #: alarms of a large fleet would chain into one incident without an end.
    anchor: int
    reach: int
    #: Once none of an incident's alarms is active: a break from then on is a new failure.
    over_at: int | None = None

    def takes(self, alarm: "Place") -> bool:
        return (
            self.key == alarm.key
            and abs(self.anchor - alarm.anchor) <= min(self.reach, alarm.reach)
            and (self.over_at is None or alarm.anchor < self.over_at)
        )


def place_of(
    alarm: Mapping[str, Any], split_by: Iterable[str], window: float, raised_at: int
) -> Place:
    """`alarm` is as the inbox holds it. Alarms part where they differ in a label of `split_by`."""
    reach = round(window * SECOND)
    if alarm["break_at"] is None:
        return Place(f"stream {alarm['stream']}", raised_at, reach)
    step = _STEP_OF_FORM.get(alarm["time_form"], 0)
    if alarm["alarm_at"] is not None and (rows := alarm["index"] - alarm["break_index"]):
        step = max(step, (alarm["alarm_at"] - alarm["break_at"]) // rows)
    key = orjson.dumps(group_labels(alarm["labels"], split_by)).decode()
    return Place(key, alarm["break_at"], max(reach, min(_STEPS_OF_DOUBT * step, _LONGEST_REACH)))


def group_labels(labels: Mapping[str, str], names: Iterable[str]) -> dict[str, str]:
    return {name: labels[name] for name in sorted(set(names)) if name in labels}
