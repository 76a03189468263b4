"""Routes that forecast, backtest and fit curves from JSON, a file or a stored panel."""

from functools import partial
from typing import Any

from fastapi import APIRouter, Request, Response

from app.database import Database
from app.errors import Invalid
from app.jobs.service import JOB_RESPONSES, run_or_queue
from app.problems import documented
from app.responses import JSON
from app.tables.http import Received, receive
from app.tables.times import parse_times
from app.yields import answer_schemas, bodies, queries
from app.yields.answers import answer_fit, estimate_seconds
from app.yields.schemas import BacktestOptions, FitOptions, ForecastOptions

router = APIRouter(prefix="/v1/yield-curves", tags=["Yield curves"])

_RESPONSES = JOB_RESPONSES | documented(404)

Options = type[ForecastOptions] | type[BacktestOptions] | type[FitOptions]


@router.post(
    "/forecast",
    response_model=answer_schemas.FORECAST,
    responses=_RESPONSES,
    openapi_extra=bodies.openapi(ForecastOptions),
)
async def forecast_yields(request: Request) -> Response:
    """Forecasts of the whole curve, with pointwise and simultaneous bands, and its factors.

    With a file, the options go in the query, as in `?horizons=1,12&dynamics=var1`.
    """
    return await _analyse(request, "yield_forecast", ForecastOptions)


@router.post(
    "/backtest",
    response_model=answer_schemas.BACKTEST,
    responses=_RESPONSES,
    openapi_extra=bodies.openapi(BacktestOptions),
)
async def backtest_yields(request: Request) -> Response:
    """Out-of-sample errors and band coverage, beside the random walk and Nelson-Siegel.

    With a file, the options go in the query, as in `?first_target=1994-01&window=120`.
    """
    return await _analyse(request, "yield_backtest", BacktestOptions)


@router.post(
    "/fit",
    response_model=answer_schemas.FIT,
    responses=documented(404),
    openapi_extra=bodies.openapi(FitOptions, one_curve=True),
)
async def fit_curve(request: Request) -> Response:
    """One curve's Nelson-Siegel or Svensson parameters.

    `yields` may be one list of numbers. Of a table, a file or a stored panel, the last curve up
    to `date` is fitted.
    """
    payload = await _payload(request, FitOptions)
    report = payload.pop("file")
    return JSON(await request.state.pool.run(partial(answer_fit, **payload)) | {"file": report})


async def _analyse(request: Request, kind: str, schema: Options) -> Response:
    payload = await _payload(request, schema)
    seconds = await request.state.pool.run(estimate_seconds, kind, payload)
    return await run_or_queue(request, kind, payload, seconds=seconds)


async def _payload(request: Request, schema: Options) -> dict[str, Any]:
    body = await receive(request, takes_records=False)
    if body.is_file:
        return await _from_file(body, schema)
    database = request.app.state.services.database.for_work("analyses")
    return await request.state.pool.run(_from_json, database, body, schema)


def _query_options(body: Received) -> dict[str, Any]:
    # In a query these are text even when they look like numbers: 1994 is a year.
    texts = ("panel", "start", "end", "first_target", "date")
    return body.options() | {name: text for name, text in body.parameters if name in texts}


def _plain(options: ForecastOptions | BacktestOptions | FitOptions) -> dict[str, Any]:
    return {name: value for name, value in options if name != "panel"}


async def _from_file(body: Received, schema: Options) -> dict[str, Any]:
    options = bodies.validated(schema, _query_options(body))
    if options.panel is not None:
        raise Invalid("Give either a file or `panel`, not both.")
    panel = await body.panel()
    return {
        "maturities": panel.maturities,
        "yields": panel.yields,
        "dates": None if panel.times is None else panel.times.labels(),
        "options": _plain(options),
        "file": panel.report.to_dict(),
    }


def _from_json(database: Database, body: Received, schema: Options) -> dict[str, Any]:
    curves, fields = bodies.read_document(body.data or b"{}", one_curve=schema is FitOptions)
    options = bodies.validated(schema, _query_options(body) | fields)
    if options.panel is not None:
        if any(value is not None for value in curves.values()):
            raise Invalid("Give either `panel` or `yields`, `maturities` and `dates`, not both.")
        stored = queries.read_curves(database, options.panel)
        if not len(stored):
            raise Invalid(f"Panel {options.panel!r} has no curves yet.")
        curves = {
            "maturities": stored.maturities,
            "yields": stored.yields,
            "dates": stored.times.labels(),
        }
    elif curves["yields"] is None or curves["maturities"] is None:
        raise Invalid("Give `yields` with `maturities`, or a stored `panel`, or a file.")
    elif curves["dates"] is not None and (timezone := body.read_options().timezone):
        curves["dates"] = parse_times(curves["dates"], timezone=timezone).labels()
    return curves | {"options": _plain(options), "file": None}
