"""The answers of the forecast and backtest routes. The command line and jobs build them too."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from app.tables.times import format_time, parse_times
from app.yields.periods import period
from breakline.checks import Progress
from breakline.errors import InputError
from breakline.yields.backtest import backtest_yields, plan_backtest
from breakline.yields.fit import fit_curve
from breakline.yields.forecast import forecast_yields, plan_forecast
from breakline.yields.maturities import as_maturities, within_range
from breakline.yields.options import check_options
from breakline.yields.panel import as_panel, as_table, is_curve


def answer_forecast(
    maturities: Any, yields: Any, dates: Sequence[Any] | None = None, *, options: Mapping[str, Any]
) -> dict[str, Any]:
    """`options` are those of `forecast_yields`, with `start` and `end` to cut the sample."""
    return forecast_yields(**_arguments(maturities, yields, dates, options)).to_dict()


def answer_backtest(
    maturities: Any,
    yields: Any,
    dates: Sequence[Any] | None = None,
    *,
    options: Mapping[str, Any],
    progress: Progress | None = None,
) -> dict[str, Any]:
    """`options` are those of `backtest_yields`, with `start`, `end` and `include_forecasts`."""
    arguments = _arguments(maturities, yields, dates, options)
    include_forecasts = arguments.pop("include_forecasts", False)
    result = backtest_yields(**arguments, progress=progress)
    answer = result.to_dict()
    if not include_forecasts:
        for horizon in answer["horizons"]:
            for accuracy in horizon["models"].values():
                accuracy["forecasts"] = None
    return answer


def answer_fit(
    maturities: Any, yields: Any, dates: Sequence[Any] | None = None, *, options: Mapping[str, Any]
) -> dict[str, Any]:
    """`options` are those of `fit_curve`, with the `date` up to which the last curve is taken."""
    if (date := options.get("date")) is not None and dates is None:
        raise InputError("date picks one of several dated curves, but these have no dates.")
    if date is not None:
        period("date", date, None)
    panel = as_panel(**_arguments(maturities, yields, dates, {"end": date}))
    quoted = ~np.isnan(panel.yields[-1])
    fit = fit_curve(
        panel.yields[-1, quoted], panel.maturities[quoted], model=options["model"], at=options["at"]
    )
    return fit.to_dict() | {"date": panel.dates[-1] if panel.dates else None}


def estimate_seconds(kind: str, payload: Mapping[str, Any]) -> float:
    """Roughly how long a job will take. Input that it would refuse is refused here, at once."""
    given = _arguments(*(payload[key] for key in ("maturities", "yields", "dates", "options")))
    panel = as_panel(given.pop("yields"), given.pop("maturities"), given.pop("dates"))
    at, first_target, window, _ = (
        given.pop(name, None) for name in ("at", "first_target", "window", "include_forecasts")
    )
    options = check_options(**given, calendar=panel.calendar)
    if kind == "yield_backtest":
        return plan_backtest(panel, options, first_target, window).seconds
    within_range(at, panel.maturities)
    return plan_forecast(panel, options)


def run_forecast(payload: dict[str, Any], progress: Progress) -> dict[str, Any]:
    """The job "yield_forecast"."""
    report = payload.pop("file")
    return answer_forecast(**payload) | {"file": report}


def run_backtest(payload: dict[str, Any], progress: Progress) -> dict[str, Any]:
    """The job "yield_backtest"."""
    report = payload.pop("file")
    return answer_backtest(**payload, progress=progress) | {"file": report}


def _arguments(
    maturities: Any, yields: Any, dates: Sequence[Any] | None, options: Mapping[str, Any]
) -> dict[str, Any]:
    """The library's arguments: the sample cut to its range, and every date in one form."""
    arguments = {name: value for name, value in options.items() if value is not None}
    start, end = arguments.pop("start", None), arguments.pop("end", None)
    months = as_maturities(maturities)
    table = as_table(yields, months)
    if dates is None:
        if start is not None or end is not None:
            raise InputError("start and end are dates, but the curves have none. Give dates.")
        return arguments | {"yields": table, "maturities": months, "dates": None}
    if len(dates) != len(table):
        raise InputError(f"There are {len(dates)} dates for {len(table)} curves; they must match.")
    times = parse_times(dates)
    inside = np.ones(len(times), dtype=bool)
    if start is not None:
        inside &= times.micros >= period("start", start, times.form)[0]
    if end is not None:
        inside &= times.micros <= period("end", end, times.form)[1]
    if len(times) and not inside.any():
        first, last = (times.label(int(row(times.micros))) for row in (np.argmin, np.argmax))
        raise InputError(f"No curve lies between start and end; the dates are {first} to {last}.")
    times, table = times.take(inside), table[inside]
    if isinstance(target := arguments.get("first_target"), str):
        later = (times.micros >= period("first_target", target, times.form)[0]) & is_curve(table)
        if not later.any():
            raise InputError(f"first_target is {target[:40]!r}, which is after the last curve.")
        arguments["first_target"] = format_time(int(times.micros[later].min()), times.form)
    return arguments | {"yields": table, "maturities": months, "dates": times.labels()}
