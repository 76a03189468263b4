"""The body that each kind of receiver expects. Each starts from the versioned JSON event."""

import html
import re
from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

import orjson

Format = Literal["json", "slack", "alertmanager"]
Document = Mapping[str, Any]

_SLACK_TEXT_LIMIT = 3000
_TITLES = {
    "alarm.raised": "Structural change",
    "stream.ended": "Monitoring ended",
    "stream.silent": "Stream silent",
    "stream.resumed": "Stream resumed",
    "webhook.test": "Test event",
}
# Each event's alert, and the hours that it fires. They run from the attempt, not from the event:
# an alert that arrived already over would notify nobody.
_ALERTS = {
    "alarm.raised": ("BreaklineAlarm", 1),
    "stream.ended": ("BreaklineStreamEnded", 1),
    "stream.silent": ("BreaklineStreamSilent", 24),
    "stream.resumed": ("BreaklineStreamSilent", 0),
    "webhook.test": ("BreaklineTest", 0.1),
}


def render(format: Format, event: Document) -> bytes:
    return orjson.dumps(_RENDERERS[format](event))


def _slack(event: Document) -> Document:
    title = _TITLES[event["type"]] + (f": {event['stream']}" if event["stream"] else "")
    labels = ", ".join(f"{name}={value}" for name, value in event["labels"].items())
    blocks: list[Document] = [
        {"type": "header", "text": _plain_text(title, 150)},
        {"type": "section", "text": _plain_text(event["summary"], _SLACK_TEXT_LIMIT)},
    ]
    if labels:
        blocks.append({"type": "context", "elements": [_plain_text(labels, _SLACK_TEXT_LIMIT)]})
    # Escaped, so that a name such as <!channel> notifies nobody.
    fallback = html.escape(f"{title}. {event['summary']}"[:_SLACK_TEXT_LIMIT], quote=False)
    return {"text": fallback, "mrkdwn": False, "blocks": blocks}


def _plain_text(text: str, limit: int) -> Document:
    return {"type": "plain_text", "text": text[:limit], "emoji": False}


def _alertmanager(event: Document) -> list[Document]:
    alert, hours = _ALERTS[event["type"]]
    labels = {_label_name(name): value for name, value in event["labels"].items()}
    labels["alertname"] = alert
    # Alertmanager merges alerts with equal labels: right for a silence and its end, wrong for
    # a stream's second alarm.
    if alert != "BreaklineStreamSilent":
        labels["event_id"] = event["id"]
    if event["stream"]:
        labels["stream"] = event["stream"]
    details = {
        name: str(value)
        for name, value in event["data"].items()
        if isinstance(value, str | int | float)
    }
    # Never before the event, whatever the clock of this machine says.
    sent = max(datetime.now(UTC), datetime.fromisoformat(event["timestamp"]))
    return [
        {
            "labels": labels,
            "annotations": details | {"summary": event["summary"]},
            "startsAt": event["timestamp"],
            "endsAt": sent + timedelta(hours=hours),
        }
    ]


def _label_name(name: str) -> str:
    return re.sub(r"^(?=\d)|\W", "_", name, flags=re.ASCII)


_RENDERERS: dict[Format, Callable[[Document], object]] = {
    "json": lambda event: event,
    "slack": _slack,
    "alertmanager": _alertmanager,
}
