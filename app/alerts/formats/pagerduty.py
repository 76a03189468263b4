"""An event for PagerDuty's Events API, version 2."""

import hashlib
from collections.abc import Mapping
from typing import Any

import orjson

from app.streams.titles import title

_SUMMARY_LIMIT = 1024
# A whole event may have 512 KB.
_DETAILS_LIMIT = 400_000
_SEVERITIES = {"stream.ended": "warning", "webhook.test": "info"}


def message(event: Mapping[str, Any], routing_key: str | None) -> dict[str, Any]:
    if event["type"] == "alert.resolved":
        key = _dedup_key(event["data"]["event"])
        return {"routing_key": routing_key, "event_action": "resolve", "dedup_key": key}
    stream = event["stream"] and title(event["stream"], event["labels"])
    summary = f"{stream}: {event['summary']}" if stream else event["summary"]
    return {
        "routing_key": routing_key,
        "event_action": "trigger",
        "dedup_key": _dedup_key(event),
        "client": "Breakline",
        "links": [{"href": event["url"], "text": "Open in Breakline"}] if event.get("url") else [],
        "payload": {
            # In bytes, so that it fits however PagerDuty counts.
            "summary": summary.encode()[:_SUMMARY_LIMIT].decode(errors="ignore"),
            "source": event["stream"] or "Breakline",
            "severity": _SEVERITIES.get(event["type"], "error"),
            "timestamp": event["timestamp"],
            "class": event["type"],
            "custom_details": _details(event),
        },
    }


def _details(event: Mapping[str, Any]) -> dict[str, Any]:
    details = {"labels": event["labels"], **event["data"]}
    if len(orjson.dumps(details)) > _DETAILS_LIMIT:
        return {"summary": event["summary"][:10_000]}
    return details


def _dedup_key(event: Mapping[str, Any]) -> str:
    if not event["type"].startswith("incident."):
        return f"breakline-{event['id']}"
    group = hashlib.sha256(orjson.dumps(event["labels"], option=orjson.OPT_SORT_KEYS))
    return f"breakline-incident-{event['data']['id']}-{group.hexdigest()[:12]}"
