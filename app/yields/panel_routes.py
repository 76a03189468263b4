"""Routes that define stored panels, add curves to them and read them back."""

from typing import Annotated

from fastapi import APIRouter, Body, Path, Query, Request, Response
from fastapi.responses import StreamingResponse

from app.errors import Invalid
from app.problems import documented
from app.responses import JSON, Cursor, Limit, Page
from app.services import ServicesDep
from app.tables import export
from app.tables.http import receive
from app.yields import bodies, panels, queries, schemas

router = APIRouter(prefix="/v1/yield-panels", tags=["Yield panels"])

Name = Annotated[
    str,
    Path(pattern=schemas.PANEL_PATTERN, description="Like a stream's, up to 180 characters."),
]
Notify = Annotated[bool, Query(description="False for history, whose alarms are sent to nobody.")]


@router.get("", response_model=Page[schemas.YieldPanel])
def list_panels(services: ServicesDep, limit: Limit = 100, cursor: Cursor = None) -> Response:
    """The stored panels, by name."""
    return JSON(queries.list_panels(services.database, limit, cursor))


@router.put(
    "/{name}",
    response_model=schemas.YieldPanel,
    responses={201: {"model": schemas.YieldPanel, "description": "Created"}, **documented(409)},
)
def put_panel(
    name: Name,
    services: ServicesDep,
    definition: Annotated[schemas.PanelDefinition, Body(default_factory=schemas.PanelDefinition)],
) -> Response:
    """Creates a panel, or starts to monitor one. Sending the same again is harmless."""
    panel, created = panels.put(services, name, definition)
    return JSON(queries.show(panel), 201 if created else 200)


@router.get("/{name}", response_model=schemas.YieldPanel, responses=documented(404))
def get_panel(name: Name, services: ServicesDep) -> Response:
    """A panel's range and, if it is monitored, its streams and frozen loadings."""
    return JSON(queries.get_panel(services.database, name))


@router.delete("/{name}", status_code=204, responses=documented(404))
def delete_panel(name: Name, services: ServicesDep) -> None:
    """Deletes a panel with its curves, and the streams that it feeds with their alarms."""
    panels.delete(services, name)


@router.delete("/{name}/monitor", status_code=204, responses=documented(404))
def stop_monitoring(name: Name, services: ServicesDep) -> None:
    """Deletes the streams that a panel feeds, with their alarms. The curves stay."""
    panels.unmonitor(services, name)


@router.post(
    "/{name}/curves",
    response_model=schemas.CurveReceipt,
    responses=documented(404, 409),
    openapi_extra=bodies.openapi(),
)
async def post_curves(
    name: Name, request: Request, services: ServicesDep, notify: Notify = True
) -> Response:
    """Adds curves, all of them or none. Resending a stored curve changes nothing.

    `on_late` and `timezone` apply to JSON as well as to a file.
    """
    body = await receive(request, takes_records=False)
    options = body.read_options()
    if unknown := body.options().keys() - ({"notify"} & request.query_params.keys()):
        raise Invalid(f"{min(unknown)[:40]!r} is not a known parameter; /docs lists them.")
    report = None
    if body.is_file:
        table = await body.panel()
        batch, report = bodies.batch_from_file(table), table.report
    else:
        batch = await request.state.pool.run(bodies.batch_from_json, body.data, options.timezone)
    receipt, count = await request.state.pool.run(
        panels.append, services, name, batch, options.on_late, notify
    )
    if report:
        receipt.add_file(report)
    answer = receipt.answer() | {"count": count}
    del answer["warnings"]
    return JSON(answer | {"file": report and report.to_dict()})


@router.get(
    "/{name}/curves",
    response_model=Page[schemas.Curve],
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}, **documented(404)},
)
def list_curves(
    name: Name,
    wanted: Annotated[schemas.CurveRange, Query()],
    request: Request,
    services: ServicesDep,
) -> Response:
    """The stored curves, oldest first: pages of JSON, or one CSV file that can be posted again."""
    default = "csv" if request.headers.get("accept", "").startswith("text/csv") else "json"
    if (wanted.format or default) == "json":
        return JSON(queries.list_curves(services.database, name, wanted))
    return StreamingResponse(
        queries.export_csv(services.database, name, wanted),
        media_type=export.MEDIA_TYPE,
        headers={"Content-Disposition": f'attachment; filename="{name}.csv"'},
    )
