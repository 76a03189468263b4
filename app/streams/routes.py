"""Routes that define and delete streams, and correct their history."""

from typing import Annotated

from fastapi import APIRouter, Body, Query, Request, Response
from fastapi.routing import APIRoute
from starlette.datastructures import MutableHeaders
from starlette.types import Receive, Scope, Send

from app.problems import documented
from app.responses import JSON
from app.services import ServicesDep
from app.streams import schemas
from app.streams.definitions import sweep_deleted
from app.streams.editor import editing
from app.streams.history import retune
from app.streams.history.delete import DeleteObservations
from app.streams.history.reset import Reset
from app.streams.names import Name
from app.streams.reading.routes import show_status


class JsonRoute(APIRoute):
    """Reads a body as JSON whatever its label, since `curl -d` calls everything a form."""

    async def handle(self, scope: Scope, receive: Receive, send: Send) -> None:
        MutableHeaders(scope=scope)["content-type"] = "application/json"
        await super().handle(scope, receive, send)


router = APIRouter(prefix="/v1", tags=["Streams"], route_class=JsonRoute)


@router.put(
    "/streams/{name}",
    response_model=schemas.Stream,
    responses={201: {"model": schemas.Stream, "description": "Created"}, **documented(409)},
)
def put_stream(
    name: Name,
    request: Request,
    services: ServicesDep,
    definition: Annotated[schemas.Definition, Body(default_factory=schemas.Definition)],
) -> Response:
    """Creates a stream. Sending the same model again is harmless, and another is a conflict."""
    details = definition.given_details()
    with editing(services) as editor:
        created = editor.create(name, definition.monitor_settings(), **details)
        if not created:
            editor.describe(name, details)
    return show_status(request, name, 201 if created else 200)


@router.patch("/streams/{name}", response_model=schemas.Stream, responses=documented(404, 409))
def patch_stream(
    name: Name, details: schemas.Details, request: Request, services: ServicesDep
) -> Response:
    """Replaces the labels, the description, `expect_every` or `time_form`."""
    with editing(services) as editor:
        editor.describe(name, details.given_details())
    return show_status(request, name)


@router.delete("/streams/{name}", status_code=204, responses=documented(404, 409))
def delete_stream(name: Name, services: ServicesDep) -> None:
    """Deletes a stream with its observations and alarms."""
    with editing(services) as editor:
        editor.delete(name)
    for _ in sweep_deleted(services.database):
        pass


@router.post("/streams/{name}/reset", response_model=schemas.Stream, responses=documented(404))
async def reset_stream(name: Name, request: Request) -> Response:
    """Starts a new regime with the next observation. History stays."""
    await request.app.state.writer.submit(Reset(name))
    return await request.state.pool.run(show_status, request, name)


@router.delete(
    "/streams/{name}/observations", response_model=schemas.Deleted, responses=documented(404, 409)
)
async def delete_observations(
    name: Name, wanted: Annotated[schemas.Deletion, Query()], request: Request
) -> Response:
    """Deletes the observations in a range, and recomputes the later ones. One bound is enough."""
    return JSON(await request.app.state.writer.submit(DeleteObservations(name, wanted)))


@router.post(
    "/streams/{name}/retune",
    response_model=schemas.Stream | schemas.Replay,
    responses=documented(404, 409),
)
async def retune_stream(
    name: Name,
    model: schemas.Model,
    options: Annotated[schemas.RetuneOptions, Query()],
    request: Request,
    services: ServicesDep,
) -> Response:
    """Replaces a stream's settings, and recomputes its history. Nobody is notified of the past."""
    if options.preview:
        database = services.database.for_work("analyses")
        return await request.state.pool.run(
            lambda: JSON(retune.preview(database, name, model, options.max_points))
        )
    await request.app.state.writer.submit(retune.Retune(name, model))
    return await request.state.pool.run(show_status, request, name)
