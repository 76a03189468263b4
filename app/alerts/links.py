"""The dashboard's page for an event."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import quote


def with_link(event: Mapping[str, Any], base: str | None) -> Mapping[str, Any]:
    """The event with its `url`, if the service's address is known."""
    return {**event, "url": f"{base}/#/{_page(event)}"} if base else event


def _page(event: Mapping[str, Any]) -> str:
    if event["type"] == "alert.resolved":
        return _page(event["data"]["event"])
    if event["type"].startswith("incident."):
        return f"incidents/{event['data']['id']}"
    if event["stream"] is None:
        return "webhooks"
    alarm = f"?alarm={event['data']['id']}" if "id" in event["data"] else ""
    return f"streams/{quote(event['stream'], safe='')}{alarm}"
