"""A short way for the commonest request: one small JSON object posted to a stream.

It does what the route does, without the framework's routing, request and response objects, which
cost more than the monitor. Anything else, or anything in doubt, goes on to the route.
"""

import re

import orjson
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.database import OUTAGES
from app.problems import respond_to
from app.streams.ingest import Submission
from app.streams.ingest_routes import OBSERVATIONS_PATH, add_key, router
from app.streams.names import NAME_PATTERN
from app.streams.parsing import parse_rows
from breakline.errors import BreaklineError

_PATH = re.compile(OBSERVATIONS_PATH.format(name=f"({NAME_PATTERN.strip('^$')})"))
_ROUTE = next(route for route in router.routes if getattr(route, "path", "") == OBSERVATIONS_PATH)
_JSON = (b"content-type", b"application/json")
_LARGEST_BODY = 4096


class ShortcutMiddleware:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        plain = scope.get("method") == "POST" and not scope["query_string"]
        if not (plain and (path := _PATH.fullmatch(scope["path"])) and _JSON in scope["headers"]):
            await self._app(scope, receive, send)
            return
        message = await receive()
        if (submission := _submission(path[1], scope, message)) is None:
            await self._app(scope, _replaying(message, receive), send)
            return
        # The metrics name a request by its route.
        scope["route"] = _ROUTE
        try:
            answer = await scope["app"].state.writer.submit(submission)
        except (BreaklineError, *OUTAGES) as error:
            response = await respond_to(Request(scope), error)
            await response(scope, receive, send)
            return
        headers = [(b"content-length", b"%d" % len(answer)), _JSON]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        await send({"type": "http.response.body", "body": answer})


def _submission(name: str, scope: Scope, message: Message) -> Submission | None:
    body = message.get("body", b"")
    if message.get("more_body") or len(body) > _LARGEST_BODY or not body.startswith(b"{"):
        return None
    try:
        submission = Submission({name: parse_rows(orjson.loads(body))}, "error", name)
        add_key(submission, scope, body, ())
    except (BreaklineError, orjson.JSONDecodeError):
        return None
    return submission


def _replaying(first: Message, receive: Receive) -> Receive:
    waiting = [first]

    async def replayed() -> Message:
        return waiting.pop() if waiting else await receive()

    return replayed
