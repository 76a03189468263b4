"""What the service tells people about."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

EventType = Literal[
    "alarm.raised",
    "alarm.recovered",
    "alarm.retracted",
    "incident.opened",
    "incident.updated",
    "incident.closed",
    "stream.ended",
    "stream.silent",
    "stream.resumed",
    # Only for receivers that keep alerts. Its `data` holds the `event` that fired.
    "alert.resolved",
    "webhook.test",
]


@dataclass(frozen=True, slots=True, kw_only=True)
class Event:
    type: EventType
    #: None for an incident or a test.
    stream: str | None
    summary: str
    labels: Mapping[str, str] = field(default_factory=dict)
    data: Mapping[str, Any] = field(default_factory=dict)
    #: What begins and later ends. A receiver gets the events of one subject in order.
    subject: str | None = None
    muted: bool = False
    #: The time of the observation that caused it.
    happened_at: int | None = None


def alarm_subject(alarm_id: int) -> str:
    return f"alarm:{alarm_id}"


def silence_subject(stream: str) -> str:
    return f"silence:{stream}"
