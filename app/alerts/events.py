"""What the service tells people about."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

EventType = Literal[
    "alarm.raised", "stream.ended", "stream.silent", "stream.resumed", "webhook.test"
]


@dataclass(frozen=True, slots=True, kw_only=True)
class Event:
    type: EventType
    #: None for a test event.
    stream: str | None
    summary: str
    labels: Mapping[str, str] = field(default_factory=dict)
    data: Mapping[str, Any] = field(default_factory=dict)
