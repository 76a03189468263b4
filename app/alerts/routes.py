"""Webhooks, their deliveries, and the events behind them."""

import asyncio
from contextlib import suppress
from typing import Any

import httpx
from fastapi import APIRouter, Request

from app.alerts import outbox, store
from app.alerts.events import EventType
from app.alerts.guard import AddressGuard, ForbiddenAddressError
from app.alerts.links import with_link
from app.alerts.schemas import (
    Delivery,
    DeliveryState,
    EventDocument,
    NewWebhook,
    Rotation,
    Webhook,
    WebhookChange,
    WebhookWithSecret,
)
from app.config import PLAIN_URL
from app.errors import Invalid
from app.problems import documented
from app.records import cursor_id, page_by_id
from app.responses import Cursor, Limit, Page
from app.services import Services, ServicesDep

router = APIRouter(prefix="/v1", tags=["Webhooks"])

_LOOKUP_SECONDS = 2


@router.get("/events", response_model=Page[EventDocument])
def list_events(
    request: Request,
    services: ServicesDep,
    stream: str | None = None,
    type: EventType | None = None,
    limit: Limit = 100,
    cursor: Cursor = None,
) -> Any:
    """Recent events, newest first, whether or not a webhook wanted them."""
    rows = store.list_events(services.database, stream, type, cursor_id(cursor), limit + 1)
    base = services.settings.public_url or _base_url(request)
    return page_by_id([with_link(row, base) for row in rows], limit)


@router.post(
    "/webhooks", status_code=201, response_model=WebhookWithSecret, responses=documented(409)
)
async def create_webhook(webhook: NewWebhook, request: Request, services: ServicesDep) -> Any:
    """Subscribes a URL to events. Keep the `secret` of the answer: it is shown only now."""
    await _refuse_private(webhook.url, services)
    fields = webhook.model_dump() | {"base_url": _base_url(request)}
    return await services.pools.changes.run(store.create_webhook, services.database, fields)


@router.get("/webhooks", response_model=Page[Webhook])
def list_webhooks(services: ServicesDep, limit: Limit = 100, cursor: Cursor = None) -> Any:
    """Webhooks, oldest first."""
    return page_by_id(store.list_webhooks(services.database, cursor_id(cursor), limit + 1), limit)


@router.get("/webhooks/{id}", response_model=Webhook, responses=documented(404))
def read_webhook(id: str, services: ServicesDep) -> Any:
    return store.read_webhook(services.database, id)


@router.patch("/webhooks/{id}", response_model=Webhook, responses=documented(404))
async def change_webhook(id: str, change: WebhookChange, services: ServicesDep) -> Any:
    """Changes the URL, format or filters, or switches the webhook off or on."""
    if change.url:
        await _refuse_private(change.url, services)
    changes = change.model_dump(exclude_unset=True)
    webhook = await services.pools.changes.run(store.change_webhook, services.database, id, changes)
    services.bus.publish(outbox.TOPIC)
    return webhook


@router.delete("/webhooks/{id}", status_code=204, responses=documented(404))
def delete_webhook(id: str, services: ServicesDep) -> None:
    """Deletes the webhook with its deliveries, sent or not."""
    store.delete_webhook(services.database, id)


@router.post(
    "/webhooks/{id}/rotate-secret", response_model=WebhookWithSecret, responses=documented(404)
)
def rotate_secret(id: str, services: ServicesDep, rotation: Rotation | None = None) -> Any:
    """Makes a new secret. For a while messages carry a signature by the old one as well."""
    return store.rotate_secret(services.database, id, (rotation or Rotation()).overlap_seconds)


@router.post(
    "/webhooks/{id}/test", status_code=202, response_model=Delivery, responses=documented(404, 409)
)
def send_test_event(id: str, services: ServicesDep) -> Any:
    """Queues a `webhook.test` event for this webhook, whatever its filters."""
    delivery = store.queue_test(services.database, id)
    services.bus.publish(outbox.TOPIC)
    return _as_sent(delivery, services)


@router.get("/webhooks/{id}/deliveries", response_model=Page[Delivery], responses=documented(404))
def list_deliveries(
    id: str,
    services: ServicesDep,
    state: DeliveryState | None = None,
    limit: Limit = 100,
    cursor: Cursor = None,
) -> Any:
    """Deliveries, newest first, each with its attempts."""
    rows = store.list_deliveries(services.database, id, state, cursor_id(cursor), limit + 1)
    return page_by_id([_as_sent(row, services) for row in rows], limit)


@router.get(
    "/webhooks/{id}/deliveries/{delivery_id}", response_model=Delivery, responses=documented(404)
)
def read_delivery(id: str, delivery_id: str, services: ServicesDep) -> Any:
    return _as_sent(store.read_delivery(services.database, id, delivery_id), services)


@router.post(
    "/webhooks/{id}/deliveries/{delivery_id}/redeliver",
    status_code=202,
    response_model=Delivery,
    responses=documented(404, 409),
)
def redeliver(id: str, delivery_id: str, services: ServicesDep) -> Any:
    """Sends the event again now, under the same `webhook-id`, with a fresh round of retries."""
    delivery = store.redeliver(services.database, id, delivery_id)
    services.bus.publish(outbox.TOPIC)
    return _as_sent(delivery, services)


def _base_url(request: Request) -> str | None:
    """Where the caller reached the service, if that is fit to stand in a link."""
    url = str(request.base_url).rstrip("/")
    return url if PLAIN_URL.fullmatch(url) else None


def _as_sent(delivery: store.Record, services: Services) -> store.Record:
    base = services.settings.public_url or delivery["base_url"]
    return delivery | {"event": with_link(delivery["event"], base)}


async def _refuse_private(url: str, services: Services) -> None:
    """An early answer for the user. The check that counts is made at each connection, so a
    name that does not resolve now is let through."""
    guard = AddressGuard(services.settings.webhook_allow)
    try:
        with suppress(OSError):
            async with asyncio.timeout(_LOOKUP_SECONDS):
                await guard.addresses(httpx.URL(url).raw_host.decode())
    except ForbiddenAddressError as error:
        raise Invalid(f"url: {error}") from None
