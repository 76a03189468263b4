"""Rough estimates of processor time, by which work is queued or refused before it starts."""

from breakline.errors import LimitError
from breakline.yields.options import Options
from breakline.yields.panel import Panel
from breakline.yields.windows import Windows

MAX_SECONDS = 600.0
# The anchored model and calibrated bands hold a forecast from every date in memory.
MAX_LEARNED_YIELDS, MAX_LEARNED_FORECASTS = 2_000_000, 10_000_000


def refitting_seconds(panel: Panel, options: Options, origins: range, window: int | None) -> float:
    """The time to fit the factor models at each of `origins`."""
    if not origins:
        return 0.0
    lengths, size = Windows.ending(origins, window).lengths, len(panel.maturities)
    horizons, orders = options.horizons, options.specification.orders(size)
    lagged = orders[-1].factors * (orders[-1].lags + 1)
    per_row = 1.2e-7 + 1.2e-8 * (size + lagged) + 1e-10 * (size**2 + lagged**2)
    per_horizon = 4e-5 + 4e-7 * size**2
    per_origin = 2e-5 * len(orders) + 5e-9 * lagged**3 + len(horizons) * per_horizon
    per_step = 2e-6 + 3e-10 * lengths[-1] * size
    return float(lengths.sum() * per_row + len(lengths) * (per_origin + horizons[-1] * per_step))


def learning_seconds(panel: Panel, options: Options, origin: int, window: int | None) -> float:
    """The time to learn from the model's record before the row `origin`. Too much is refused."""
    specification, calibrated = options.specification, options.band == "calibrated"
    if not (calibrated or specification.model == "anchored"):
        return 0.0
    yields, horizons = panel.yields.size, len(options.horizons)
    seconds = horizons * (2e-6 * yields + 1e-5 * len(panel.yields) + panel.fitting_seconds)
    if calibrated and specification.has_factors:
        earlier = range(specification.min_dates - 1, origin)
        seconds += refitting_seconds(panel, options, earlier, window)
    forecasts = yields * horizons
    if yields > MAX_LEARNED_YIELDS or forecasts > MAX_LEARNED_FORECASTS or seconds > MAX_SECONDS:
        raise LimitError(
            f"Learning from past errors would take {yields:,} yields, {forecasts:,} forecasts and "
            f"about {seconds:,.0f} seconds; the limits are {MAX_LEARNED_YIELDS:,}, "
            f"{MAX_LEARNED_FORECASTS:,} and {MAX_SECONDS:g}. Use fewer curves, maturities or "
            "horizons."
        )
    return seconds
