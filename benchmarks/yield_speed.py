"""The paper's backtest, timed beside refitting at each origin with scikit-fda and statsmodels.

python -m benchmarks.yield_speed us-treasury-monthly.csv
"""

import argparse
import time
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
from skfda import FDataGrid
from skfda.misc.operators import LinearDifferentialOperator
from skfda.misc.regularization import L2Regularization
from skfda.preprocessing.dim_reduction import FPCA
from skfda.preprocessing.smoothing import BasisSmoother
from skfda.representation.basis import BSplineBasis
from statsmodels.tsa.ar_model import AutoReg

from breakline import backtest_yields
from breakline.arrays import Floats
from breakline.yields.maturities import as_maturities

HORIZONS = (1, 6, 12)
TARGETS = 168
REQUIRED_RATIO = 20


def ours(yields: Floats, months: Floats) -> list[float]:
    """The whole backtest: also three benchmarks, both bands and every test."""
    result = backtest_yields(yields, months, first_target=len(yields) - TARGETS + 1)
    return [horizon.models["fpc"].trmsfe for horizon in result.horizons]


def peer(yields: Floats, months: Floats) -> list[float]:
    """Point forecasts only. The curves are smoothed once, and one fit serves all horizons."""
    smoother = BasisSmoother(
        BSplineBasis(knots=months, order=4),
        smoothing_parameter=1e-8,
        regularization=L2Regularization(LinearDifferentialOperator(2)),
        return_basis=True,
    )
    curves = smoother.fit_transform(FDataGrid(yields, months))
    first = len(yields) - TARGETS
    errors: dict[int, list[Floats]] = {horizon: [] for horizon in HORIZONS}
    for origin in range(first - max(HORIZONS), len(yields) - 1):
        components = FPCA(n_components=3)
        scores = components.fit_transform(curves[: origin + 1])
        ahead = np.column_stack(
            [AutoReg(series, 1, trend="n").fit().forecast(max(HORIZONS)) for series in scores.T]
        )
        forecasts = components.inverse_transform(ahead)(months)[:, :, 0]
        for horizon in HORIZONS:
            if first <= origin + horizon < len(yields):
                errors[horizon].append(yields[origin + horizon] - forecasts[horizon - 1])
    return [float(np.sqrt(np.mean(np.square(errors[horizon])))) for horizon in HORIZONS]


def best_time(run: Callable[..., list[float]], repeats: int, *data: Any) -> tuple[float, Any]:
    """The least processor time of `repeats` runs, and the result."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = run(*data)
        seconds.append(time.process_time() - start)
    return min(seconds), result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", help="monthly curves from 1985 to 2007, with dates first")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    frame = pd.read_csv(arguments.file, index_col=0, parse_dates=True)["1985":"2007"]
    data = frame.to_numpy(), as_maturities(frame.columns)
    fast, found = best_time(ours, arguments.repeats, *data)
    slow, expected = best_time(peer, arguments.repeats, *data)
    print(f"Breakline: {fast:.3f} s, TRMSFE {np.round(found, 5)}")
    print(f"scikit-fda {version('scikit-fda')}: {slow:.3f} s, TRMSFE {np.round(expected, 5)}")
    print(f"Ratio: {slow / fast:.1f}")
    if not np.allclose(found, expected, atol=1e-3):
        raise SystemExit("The two backtests disagree.")
    if slow < REQUIRED_RATIO * fast:
        raise SystemExit(f"The ratio is below {REQUIRED_RATIO}.")


if __name__ == "__main__":
    main()
