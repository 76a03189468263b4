"""Serves under a path prefix, whether or not the proxy takes it off the requests."""

import re

from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_ORIGIN = re.compile(rb"^https?://[^/]*")


class PrefixMiddleware:
    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self._app = app
        self._prefix = prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        if scope["path"] == self._prefix:
            # The dashboard's relative addresses need the slash.
            return await RedirectResponse(f"{self._prefix}/")(scope, receive, send)
        scope["root_path"] = self._prefix
        if not scope["path"].startswith(f"{self._prefix}/"):
            scope["path"] = self._prefix + scope["path"]

        async def send_without_origin(message: Message) -> None:
            # The host and scheme that the router sees need not be those that the caller used.
            if message.get("status") == 307:
                message["headers"] = [
                    (name, _ORIGIN.sub(b"", value) if name == b"location" else value)
                    for name, value in message["headers"]
                ]
            await send(message)

        return await self._app(scope, receive, send_without_origin)


def own_path(scope: Scope) -> str:
    """The path without the prefix, as the router sees it."""
    path, root = scope["path"], scope.get("root_path")
    return path[len(root) :] if root and path.startswith(f"{root}/") else path
