"""What a set of alarms has to say: who moved, first and most, and what sets them apart."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from app.database import AnyRow
from app.incidents.census import Census
from app.streams.titles import title as stream_title

_SHOWN = 3
# A label sets the moved streams apart if its share among them is this much above the others'.
_LEAST_CONTRAST = 0.2
_VERBS = {frozenset({"up"}): "rose", frozenset({"down"}): "fell"}


def describe(alarms: Sequence[AnyRow], census: Census) -> dict[str, Any]:
    """`alarms` are rows of `incident_alarms`, at least one."""
    label_sets = list({alarm.stream_id: alarm.labels for alarm in alarms}.values())
    pairs = Counter(pair for labels in label_sets for pair in labels.items())
    moved = len(label_sets)
    first = min(alarms, key=lambda alarm: (start_of(alarm), alarm.alarm_at or 0, alarm.alarm_id))
    largest = max(alarms, key=lambda alarm: (alarm.size, -alarm.alarm_id))
    apart = _setting_apart(census, pairs, moved)
    verb = _VERBS.get(frozenset(alarm.direction for alarm in alarms), "moved")
    if moved == 1:
        title, summary = f"{name_of(first)} {verb}", first.summary
    else:
        title = f"{moved:,} streams {verb}"
        summary = " ".join(
            [
                f"{title}, starting at {first.break_time}.",
                *(
                    f"{each['streams']:,} of {moved:,} have {each['label']}={each['value']}."
                    for each in apart
                ),
                f"The first was {name_of(first)}, and the largest change is in {name_of(largest)}"
                + ("." if largest.change is None else f" ({largest.change:+,.0%})."),
            ]
        )
    return {
        "title": title,
        "summary": summary,
        "labels": {name: value for (name, value), count in pairs.items() if count == moved},
        "distinguishing": apart,
        "first": _mover(first),
        "largest": _mover(largest),
        "all_muted": all(alarm.muted for alarm in alarms),
    }


def name_of(alarm: AnyRow) -> str:
    return stream_title(alarm.stream, alarm.labels)


def start_of(alarm: AnyRow) -> int:
    return alarm.created_at if alarm.break_at is None else alarm.break_at


def _mover(alarm: AnyRow) -> dict[str, Any]:
    shown = ("alarm_id", "stream", "break_time", "change", "summary")
    return {name: getattr(alarm, name) for name in shown} | {"title": name_of(alarm)}


def _setting_apart(
    census: Census, pairs: Counter[tuple[str, str]], moved: int
) -> list[dict[str, Any]]:
    if (unmoved := census.streams - moved) <= 0:
        return []
    found = []
    for (name, value), count in pairs.items():
        others = max(0, census.having[name, value] - count)
        # Drawn towards a half, since a handful of others says little about a label.
        contrast = count / moved - (others + 1) / (unmoved + 2)
        if count > 1 and contrast >= _LEAST_CONTRAST:
            counts = {"streams": count, "others": others, "others_total": unmoved}
            found.append((contrast, {"label": name, "value": value, **counts}))
    return [each for _, each in sorted(found, key=lambda pair: -pair[0])[:_SHOWN]]
