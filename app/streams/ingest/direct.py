"""Calls the route for a stream's observations without going through FastAPI's routing.

For a single observation, routing costs as much processor time as all the rest, so this doubles the
rate of single POSTs. It calls the route's own function, behind the same checks of keys and limits.
"""

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.routing import compile_path
from starlette.types import ASGIApp, Receive, Scope, Send

from app.database import OUTAGES
from app.problems import respond_to
from app.proxy import own_path
from app.streams.ingest.routes import post_observations, router
from breakline.errors import BreaklineError

_PATH = "/v1/streams/{name}/observations"
_PATTERN = compile_path(_PATH)[0]
_ROUTE = next(route for route in router.routes if getattr(route, "path", "") == _PATH)


class DirectObservationsMiddleware:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "POST" or not (found := _PATTERN.match(own_path(scope))):
            await self._app(scope, receive, send)
            return
        # The metrics name a request by its route.
        scope.update(route=_ROUTE, path_params=found.groupdict())
        request = Request(scope, receive)
        try:
            response = await post_observations(request)
        except (BreaklineError, HTTPException, *OUTAGES) as error:
            response = await respond_to(request, error)
        finally:
            await request.close()
        await response(scope, receive, send)
