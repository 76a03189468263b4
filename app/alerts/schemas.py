"""Webhooks, deliveries and events as the API takes and shows them."""

import re
from datetime import datetime
from typing import Annotated, Any, Literal

import httpx
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
)

from app.alerts.events import EventType
from app.alerts.formats import Format
from app.records import Instant
from app.streams.schemas import Duration

DeliveryState = Literal["pending", "delivered", "failed"]

_HIDDEN = "********"
_HOST = re.compile(rb"([\w-]{1,63}\.)*[\w-]{1,63}\.?|[\da-fA-F.]*:[\da-fA-F:.]+")


def _usable_url(text: str) -> str:
    try:
        url = httpx.URL(text.strip())
        usable = url.scheme in ("http", "https") and _HOST.fullmatch(url.raw_host) and url.host
    except (httpx.InvalidURL, UnicodeError):
        usable = None
    if not usable or not (url.port is None or 0 < url.port < 65536):
        raise ValueError("must be an http or https URL, such as https://example.org/hook")
    if url.password == _HIDDEN:
        raise ValueError("holds the stars that hide its password; send the real one")
    return str(url)


def _without_password(text: str) -> str:
    url = httpx.URL(text)
    return str(url.copy_with(username=url.username, password=_HIDDEN)) if url.password else text


def _share(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if percent := re.fullmatch(r"(\d{1,9}(?:\.\d{1,9})?) ?%", value, re.ASCII):
        return float(percent[1]) / 100
    raise ValueError("give a share such as 0.2, or a percentage such as 20%")


_Share = Annotated[
    Annotated[float, Field(ge=0, le=1e9)],
    BeforeValidator(_share, json_schema_input_type=float | str),
]
_NO_NUL = r"^[^\x00]*$"
_Name = Annotated[str, StringConstraints(min_length=1, max_length=200, pattern=_NO_NUL)]
_Text = Annotated[str, StringConstraints(max_length=1000, pattern=_NO_NUL)]
_Url = Annotated[str, StringConstraints(max_length=2000), AfterValidator(_usable_url)]


class _Input(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


class _Subscription(_Input):
    """An event must pass every filter that is given."""

    format: Format = "json"
    description: _Text | None = None
    streams: list[_Name] | None = Field(
        None, min_length=1, max_length=1000, description="Stream names; `*` matches any text."
    )
    labels: dict[_Name, _Text] | None = Field(
        None, max_length=32, description="Labels that the stream must all have."
    )
    events: list[EventType] | None = Field(None, min_length=1, max_length=16)
    min_change: _Share | None = Field(
        None, description="Leave out alarms whose relative change is smaller, such as `20%`."
    )
    max_age: Duration | None = Field(
        None, description="Leave out alarms whose observation is older, such as `1h`."
    )
    group_by: list[_Name] | None = Field(
        None,
        max_length=16,
        description="Send incidents in place of alarms, one for each value of these labels.",
    )
    group_wait: Duration | Annotated[float, Field(ge=0, le=0)] = Field(
        5.0, description="Seconds for which alarms gather before an incident's message is sent."
    )
    routing_key: str | None = Field(
        None, pattern=r"^[!-~]{1,255}$", description="PagerDuty's integration key; never shown."
    )


class NewWebhook(_Subscription):
    url: _Url = Field(examples=["https://example.org/hook"])


class WebhookChange(_Subscription):
    """Fields that are left out stay as they are; null removes a filter."""

    url: _Url = Field(default_factory=str)
    enabled: bool = True


class Rotation(_Input):
    overlap_seconds: int = Field(
        86_400, ge=0, le=30 * 86_400, description="How long the old secret still signs too."
    )


class Webhook(BaseModel):
    id: str
    url: Annotated[str, AfterValidator(_without_password)]
    format: Format
    description: str | None
    streams: list[str] | None
    labels: dict[str, str] | None
    events: list[EventType] | None
    min_change: float | None
    max_age: float | None
    group_by: list[str] | None
    group_wait: float
    enabled: bool
    disabled_reason: str | None
    paused_until: Instant | None = Field(description="The receiver asked for no message till then.")
    previous_secret_expires_at: Instant | None
    created_at: Instant


class WebhookWithSecret(Webhook):
    secret: str = Field(description="Verifies the signatures. It is never shown again.")


class EventDocument(BaseModel):
    """Also the body of a webhook in the `json` format."""

    version: int
    id: str
    type: EventType
    timestamp: datetime
    stream: str | None
    labels: dict[str, str]
    summary: str
    data: dict[str, Any]
    url: str | None = Field(
        None,
        description="Its page in the dashboard, if the service's address is known.",
        exclude_if=lambda url: url is None,
    )


class Attempt(BaseModel):
    number: int
    started_at: Instant
    seconds: float
    status: int | None = Field(description="The receiver's HTTP status, if it answered.")
    response: str | None = Field(description="The beginning of its answer.")
    error: str | None


class Delivery(BaseModel):
    id: str = Field(description="The `webhook-id` header of every attempt.")
    webhook_id: str
    state: DeliveryState
    event: EventDocument
    attempts: list[Attempt]
    queued_at: Instant
    next_attempt_at: Instant | None
    finished_at: Instant | None
