"""The body that each kind of receiver expects. Each starts from the versioned JSON event."""

from collections.abc import Mapping
from typing import Any, Literal

import orjson

from app.alerts.formats import alertmanager, pagerduty, slack

Format = Literal["json", "slack", "alertmanager", "pagerduty"]

#: These hold an alert open until they are told of its end.
KEEP_ALERTS = ("alertmanager", "pagerduty")


def render(format: Format, event: Mapping[str, Any], routing_key: str | None = None) -> bytes:
    match format:
        case "slack":
            return orjson.dumps(slack.message(event))
        case "alertmanager":
            return orjson.dumps([alertmanager.alert(event)])
        case "pagerduty":
            return orjson.dumps(pagerduty.message(event, routing_key))
    return orjson.dumps(event)
