"""Which events each webhook wants."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection, select

from app.alerts.events import Event, EventType
from app.alerts.formats import KEEP_ALERTS
from app.alerts.models import webhooks
from app.alerts.selection import Selection
from app.records import after

#: What a webhook of version 1 gets unless it names its events.
_FIRST_EVENTS = frozenset({"alarm.raised", "stream.ended", "stream.silent", "stream.resumed"})

# The lock keeps a webhook from being deleted before its deliveries are inserted.
_EVERY = select(webhooks).order_by(webhooks.c.id).with_for_update(read=True, key_share=True)


class Subscription:
    def __init__(self, webhook: Mapping[Any, Any]) -> None:
        self.id: str = webhook["id"]
        self.format: str = webhook["format"]
        self.enabled: bool = webhook["enabled"]
        self.group_by: list[str] | None = webhook["group_by"]
        self.group_wait: float = webhook["group_wait"]
        self.selection = Selection(webhook["streams"], webhook["labels"])
        self.keeps_alerts = webhook["format"] in KEEP_ALERTS
        self._webhook = webhook

    def takes(self, kind: EventType) -> bool:
        """Whether it has any use for events of this type."""
        is_grouped = self.group_by is not None
        if kind.startswith("alarm." if is_grouped else "incident."):
            return False
        if self._webhook["events"]:
            return kind in self._webhook["events"]
        return kind in _FIRST_EVENTS or is_grouped or self._webhook["version"] > 1

    def passes(self, event: Event) -> bool:
        """Whether an event of a stream gets through the other filters."""
        if event.muted or not self.selection.holds(event.stream or "", event.labels):
            return False
        least, change = self._webhook["min_change"], event.data.get("change")
        if least is not None and change is not None and abs(change) < least:
            return False
        age, time = self._webhook["max_age"], event.happened_at
        return age is None or time is None or time >= after(-age)


def every(connection: Connection) -> list[Subscription]:
    return [Subscription(row) for row in connection.execute(_EVERY).mappings()]


def enabled(connection: Connection) -> list[Subscription]:
    return [webhook for webhook in every(connection) if webhook.enabled]
