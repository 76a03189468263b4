"""Gives each request an id, a place in the metrics and a line in the log."""

import itertools
import logging
import re
import secrets
import time
from collections.abc import Callable

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.observability.logs import request_id
from app.observability.metrics import REQUEST_SECONDS
from app.problems import problem
from app.proxy import own_path

#: Of successes, and again of refusals. Under load, logging every one would slow ingest.
LINES_A_SECOND = 50

_METHODS = frozenset(("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"))
_QUIET_PATHS = ("/healthz", "/readyz", "/metrics")
_USABLE_ID = re.compile(rb"[\w.:=+/-]{1,128}")

logger = logging.getLogger("app.requests")


class _LineBudget:
    def __init__(self) -> None:
        self._renewed_at = 0.0
        self._left = 0
        self.unlogged = 0

    def take(self, moment: float) -> bool:
        if moment - self._renewed_at >= 1:
            self._renewed_at, self._left = moment, LINES_A_SECOND
        if self._left:
            self._left -= 1
            return True
        self.unlogged += 1
        return False


class ObservabilityMiddleware:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._id_format = secrets.token_hex(6).encode() + b"-%x"
        self._numbers = itertools.count(1)
        self._observers: dict[tuple[str, str, int], Callable[[float], None]] = {}
        self._successes, self._refusals = _LineBudget(), _LineBudget()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started = time.perf_counter()
        identifier = self._identifier(scope)
        context = request_id.set(identifier.decode())
        status = 0

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if not status:
                status = message["status"]
                message["headers"] = [*message.get("headers", ()), (b"x-request-id", identifier)]
            await send(message)

        try:
            await self._app(scope, receive, send_with_id)
        except Exception:
            # Handled here, so that the traceback and the answer both carry the id.
            logger.exception("The request failed.")
            if status:
                raise
            detail = f"An unexpected error occurred; the log has it under {identifier.decode()}."
            await problem(500, detail)(scope, receive, send_with_id)
        finally:
            # 499 is the usual mark for a client that left before the answer.
            self._record(scope, status or 499, started)
            request_id.reset(context)

    def _identifier(self, scope: Scope) -> bytes:
        for name, value in scope["headers"]:
            if name == b"x-request-id" and _USABLE_ID.fullmatch(value):
                return value
        return self._id_format % next(self._numbers)

    def _record(self, scope: Scope, status: int, started: float) -> None:
        seconds = time.perf_counter() - started
        method = scope["method"] if scope["method"] in _METHODS else "other"
        labels = (method, getattr(scope.get("route"), "path", "other"), status)
        observe = self._observers.get(labels)
        if observe is None:
            observe = self._observers[labels] = REQUEST_SECONDS.labels(*labels).observe
        observe(seconds)

        budget = self._successes if status < 400 else self._refusals
        if (status < 400 and own_path(scope) in _QUIET_PATHS) or not budget.take(started):
            return
        fields = {
            "method": method,
            # Without the query, where somebody may have put a key.
            "path": scope["path"][:300],
            "status": status,
            "ms": round(seconds * 1000, 2),
            "client": (scope.get("client") or (None,))[0],
            "key": getattr(scope.get("auth"), "id", None),
            "unlogged": budget.unlogged or None,
        }
        budget.unlogged = 0
        logger.log(logging.WARNING if status >= 500 else logging.INFO, "request", extra=fields)
