"""Routes that set, list and delete rules."""

from typing import Any

from fastapi import APIRouter, Request, Response

from app.collectors.rules import store
from app.collectors.rules.schemas import NewRule, Rule
from app.problems import documented
from app.responses import Cursor, Limit, Page, page, read_cursor
from app.services import ServicesDep
from app.streams.names import Name
from app.streams.routes import JsonRoute

router = APIRouter(prefix="/v1", tags=["Collectors"], route_class=JsonRoute)


@router.put(
    "/rules/{name}",
    response_model=Rule,
    responses={201: {"model": Rule, "description": "Created"}, **documented(409)},
)
def put_rule(
    name: Name, rule: NewRule, request: Request, response: Response, services: ServicesDep
) -> Any:
    """Creates or replaces a rule. Streams that exist follow it shortly, in the background."""
    if store.save(services.database, name, rule.given()):
        response.status_code = 201
    request.app.state.collector.rules_changed()
    return store.read(services.database, name)


@router.get("/rules", response_model=Page[Rule])
def list_rules(services: ServicesDep, limit: Limit = 100, cursor: Cursor = None) -> Any:
    """Rules, by name."""
    after = read_cursor(cursor, str)[0] if cursor else ""
    found = store.read_after(services.database, after, limit + 1)
    return page(found, limit, lambda rule: [rule["name"]], dict)


@router.get("/rules/{name}", response_model=Rule, responses=documented(404))
def read_rule(name: Name, services: ServicesDep) -> Any:
    return store.read(services.database, name)


@router.delete("/rules/{name}", status_code=204, responses=documented(404))
def delete_rule(name: Name, request: Request, services: ServicesDep) -> None:
    """Its streams go back to what the other rules and the defaults say."""
    store.delete(services.database, name)
    request.app.state.collector.rules_changed()
