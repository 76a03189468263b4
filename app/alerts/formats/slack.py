"""A message for one of Slack's incoming webhooks."""

import html
from collections.abc import Mapping
from typing import Any

from app.streams.titles import title as stream_title

#: Slack takes one message a second from each webhook.
SECONDS_APART = 1.0

_HEADER_LIMIT, _TEXT_LIMIT = 150, 3000
_TITLES = {
    "alarm.raised": "Structural change",
    "alarm.recovered": "Recovered",
    "alarm.retracted": "Alarm withdrawn",
    "incident.opened": "Incident",
    "incident.updated": "Incident has grown",
    "incident.closed": "Incident over",
    "stream.ended": "Monitoring ended",
    "stream.silent": "Stream silent",
    "stream.resumed": "Stream resumed",
    "alert.resolved": "Resolved",
    "webhook.test": "Test event",
}


def message(event: Mapping[str, Any]) -> dict[str, Any]:
    about = (
        stream_title(event["stream"], event["labels"])
        if event["stream"]
        else event["data"].get("title")
    )
    title = _TITLES[event["type"]] + (f": {about}" if about else "")
    labels = ", ".join(f"{name}={value}" for name, value in event["labels"].items())
    blocks: list[dict[str, Any]] = [
        {"type": "header", "text": _plain_text(title, _HEADER_LIMIT)},
        {"type": "section", "text": _plain_text(event["summary"], _TEXT_LIMIT)},
    ]
    if labels:
        blocks.append({"type": "context", "elements": [_plain_text(labels, _TEXT_LIMIT)]})
    if url := event.get("url"):
        link = {"type": "mrkdwn", "text": f"<{_escaped(url)}|Open in Breakline>", "verbatim": True}
        blocks.append({"type": "section", "text": link})
    fallback = _escaped(f"{title}. {event['summary']}"[:_TEXT_LIMIT])
    return {"text": fallback, "mrkdwn": False, "blocks": blocks}


def _escaped(text: str) -> str:
    """So that a name such as <!channel> notifies nobody."""
    return html.escape(text, quote=False)


def _plain_text(text: str, limit: int) -> dict[str, Any]:
    return {"type": "plain_text", "text": text[:limit], "emoji": False}
