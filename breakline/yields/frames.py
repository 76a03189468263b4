"""Yield-curve results as pandas frames."""

from typing import TYPE_CHECKING, Any

import numpy as np

from breakline.checks import choice
from breakline.display.optional import data_frame

if TYPE_CHECKING:
    from breakline.yields.results import YieldBacktest, YieldForecast


def forecast_frame(result: "YieldForecast", table: str) -> Any:
    choice("table", table, ("forecasts", "scores", "loadings"))
    if table == "scores":
        return data_frame(dict(zip(result.factor_names, result.scores, strict=True)), result.index)
    if table == "loadings":
        columns = dict(zip(result.factor_names, result.loadings, strict=True))
        return data_frame({"maturity": result.maturities, **columns}).set_index("maturity")
    records = [
        {
            "horizon": each.horizon,
            "maturity": months,
            "date": each.date,
            "mean": each.mean[i],
            "standard_error": each.standard_error[i],
            "lower": each.pointwise.lower[i],
            "upper": each.pointwise.upper[i],
            "simultaneous_lower": each.simultaneous.lower[i],
            "simultaneous_upper": each.simultaneous.upper[i],
        }
        for each in result.forecasts
        for i, months in enumerate(result.maturities)
    ]
    return data_frame(records).set_index(["horizon", "maturity"])


def backtest_frame(result: "YieldBacktest", table: str) -> Any:
    choice("table", table, ("horizons", "errors", "forecasts"))
    if table != "horizons":
        columns: dict[Any, Any] = {}
        for each in result.horizons:
            if table == "errors":
                columns |= {(each.horizon, name): m.errors for name, m in each.models.items()}
            else:
                curves = zip(result.maturities, each.models[result.model].forecasts.T, strict=True)
                columns |= {(each.horizon, months): path for months, path in curves}
        names = ["horizon", "model" if table == "errors" else "maturity"]
        return data_frame(columns, result.index).rename_axis(columns=names)
    records = []
    for each in result.horizons:
        own, walk = each.models[result.model].trmsfe, each.models["random_walk"].trmsfe
        test = each.diebold_mariano.get("random_walk")
        records.append(
            {
                "horizon": each.horizon,
                "trmsfe": own,
                "relative": own / walk if walk else np.nan,
                "p_value": test.p_value if test else np.nan,
                "coverage": each.pointwise.coverage,
                "simultaneous_coverage": each.simultaneous.coverage,
                "interval_score": each.pointwise.interval_score,
            }
        )
    return data_frame(records).set_index("horizon")
