"""Lets a request in, or refuses it before any route has worked on it.

Plain ASGI with everything in memory, because every observation passes through here.
"""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Receive, Scope, Send

from app.errors import Invalid, ServiceError
from app.periodic import repeating, repeating_in_thread
from app.problems import problem
from app.proxy import own_path
from app.security.bodies import Body
from app.security.keyring import REFRESH_SECONDS, Keyring
from app.security.keys import Forbidden, Key, Unauthorized
from app.security.lanes import KINDS, Lane, kind_of
from app.security.loopback import require_local
from app.security.rate import SHARE_SECONDS, RateLimiter
from app.security.scopes import needed_scope
from app.services import Services

_LOCAL_CALLER = Key("local", "admin")
_MAX_TARGET_BYTES = 8192


class Gate:
    """What the middleware remembers between requests."""

    def __init__(self, services: Services) -> None:
        settings = services.settings
        self.keyring = Keyring(settings, services.database.for_work("keys"))
        self.limiter = RateLimiter(settings.rate_limit, services.cache)
        self.lanes = {kind.name: Lane(kind, services) for kind in KINDS}
        self._metrics_need_key = settings.metrics_need_key

    def admit(self, scope: Scope, path: str, headers: dict[bytes, bytes]) -> Key | None:
        """The caller, or None on a path that is open to all."""
        needed = needed_scope(scope["method"], path)
        if self._metrics_need_key and path == "/metrics":
            needed = "read"
        if not self.keyring.required:
            client = scope.get("client")
            require_local(client and client[0], headers.get(b"host", b""), headers.get(b"origin"))
        if needed is None:
            return None
        key = self._identify(headers) if self.keyring.required else _LOCAL_CALLER
        if not key.allows(needed):
            raise Forbidden(f"This needs a key with the {needed} scope; yours has {key.scope}.")
        self.limiter.spend(key)
        query = scope["query_string"]
        if len(path) + len(query) > _MAX_TARGET_BYTES:
            raise Invalid(f"The URL is longer than {_MAX_TARGET_BYTES} bytes; shorten it.")
        # PostgreSQL can neither store nor compare one.
        if "\0" in path or b"%00" in query:
            raise Invalid("The URL holds a NUL character (%00); remove it.")
        return key

    def _identify(self, headers: dict[bytes, bytes]) -> Key:
        scheme, _, token = headers.get(b"authorization", b"").partition(b" ")
        if scheme.lower() != b"bearer":
            token = headers.get(b"x-api-key", b"")
        if not token:
            raise Unauthorized("This needs an API key; send it as `Authorization: Bearer KEY`.")
        key = self.keyring.find(token.strip())
        if key is None:
            raise Unauthorized("The API key is unknown or revoked; `breakline keys` makes one.")
        return key


@asynccontextmanager
async def open_gate(services: Services) -> AsyncIterator[Gate]:
    gate = Gate(services)
    async with (
        repeating_in_thread("keys", gate.keyring.refresh, REFRESH_SECONDS),
        repeating(gate.limiter.share, SHARE_SECONDS),
    ):
        yield gate


class GateMiddleware:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        gate: Gate = scope["app"].state.gate
        headers, path = dict(scope["headers"]), own_path(scope)
        try:
            key = scope["auth"] = gate.admit(scope, path, headers)
            if key is None or not path.startswith("/v1"):
                return await self._app(scope, receive, send)
            await self._serve(
                gate.lanes[kind_of(scope["method"], path)], scope, headers, receive, send
            )
        except ServiceError as error:
            await problem(error.status, error.detail, error.headers)(scope, receive, send)
        except ClientDisconnect:
            pass

    async def _serve(
        self, lane: Lane, scope: Scope, headers: dict[bytes, bytes], receive: Receive, send: Send
    ) -> None:
        body = Body(receive, lane.budget, lane.pool)
        try:
            size = await body.read(headers, own_path(scope))
            # Routes find it as `request.state.pool`.
            scope.setdefault("state", {})["pool"] = lane.pool_for(size)
            if b"content-encoding" in headers:
                del headers[b"content-encoding"]
                scope["headers"] = [*(headers | {b"content-length": b"%d" % size}).items()]
            await lane.carry(lambda out: self._app(scope, body.receive, out), size, receive, send)
        finally:
            body.release()
