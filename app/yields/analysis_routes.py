"""Routes that forecast and backtest curves from JSON, a file or a stored panel."""

import asyncio
from typing import Any

from fastapi import APIRouter, Request, Response

from app.database import Database
from app.errors import Invalid
from app.jobs.service import JOB_RESPONSES, run_or_queue
from app.problems import documented
from app.tables.http import Received, receive
from app.tables.times import parse_times
from app.yields import answer_schemas, bodies, queries
from app.yields.answers import estimate_seconds
from app.yields.schemas import BacktestOptions, ForecastOptions

router = APIRouter(prefix="/v1/yield-curves", tags=["Yield curves"])

_RESPONSES = JOB_RESPONSES | documented(404)

Options = type[ForecastOptions] | type[BacktestOptions]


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


async def _analyse(request: Request, kind: str, schema: Options) -> Response:
    body = await receive(request, takes_records=False)
    if body.is_file:
        payload = await _from_file(body, schema)
    else:
        database = request.app.state.services.database
        payload = await asyncio.to_thread(_from_json, database, body, schema)
    seconds = await asyncio.to_thread(estimate_seconds, kind, payload)
    return await run_or_queue(request, kind, payload, seconds=seconds)


def _query_options(body: Received) -> dict[str, Any]:
    # In a query these are text even when they look like numbers: 1994 is a year.
    texts = {k: v for k, v in body.parameters if k in ("panel", "start", "end", "first_target")}
    return body.options() | texts


def _plain(options: ForecastOptions | BacktestOptions) -> dict[str, Any]:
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
    curves, fields = bodies.read_document(body.data or b"{}")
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
