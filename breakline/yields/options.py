"""The options that forecasts and backtests share, checked once."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np

from breakline.checks import choice, negligible, number, significance, whole
from breakline.errors import InputError
from breakline.yields.calendar import Calendar, horizon_steps
from breakline.yields.dynamics import Order
from breakline.yields.panel import Panel
from breakline.yields.splines import SMOOTHING

Model = Literal["fpc", "nelson_siegel", "random_walk", "combination", "anchored"]
BandKind = Literal["simulated", "chi_squared", "calibrated"]

HORIZONS = (1, 6, 12)
MAX_HORIZON, MAX_HORIZONS = 3650, 120
MAX_FACTORS, MAX_LAGS = 12, 12
MAX_SMOOTHING = 1e8
AUTO_FACTORS, AUTO_LAGS = 8, 4
MIN_DATES = 12

_DYNAMICS = re.compile(r"(ar|var)([1-9]\d?|_auto)|auto")


@dataclass(frozen=True)
class Specification:
    """A model. `factors` is a number or "auto"."""

    model: str
    factors: int | str = 3
    dynamics: str = "ar1"

    @property
    def has_factors(self) -> bool:
        """Whether the model forecasts factors, rather than start from the last curve."""
        return self.model not in ("random_walk", "anchored")

    def orders(self, maturities: int, factors: int | None = None) -> list[Order]:
        """The candidates, simplest first: one, unless something is left to the data."""
        factors_given = self.factors if factors is None else factors
        counts: Iterable[int] = (
            [min(factors_given, maturities)]
            if isinstance(factors_given, int)
            else range(1, min(AUTO_FACTORS, maturities) + 1)
        )
        automatic = self.dynamics.endswith("auto")
        lags = range(1, AUTO_LAGS + 1) if automatic else [int(self.dynamics.lstrip("var"))]
        kinds = [False, True] if self.dynamics == "auto" else [self.dynamics.startswith("var")]
        return [Order(count, lag, vector) for count in counts for lag in lags for vector in kinds]

    @property
    def min_dates(self) -> int:
        """Enough for the simplest candidate to have three rows a coefficient."""
        if not self.has_factors:
            return MIN_DATES
        own = self.orders(MAX_FACTORS) if self.model != "nelson_siegel" else []
        fixed = self.orders(3, 3) if self.model != "fpc" else []
        return max(
            MIN_DATES,
            *(
                max(orders[-1].lags + 3 * (orders[0].slopes + 1), orders[0].factors + 2)
                for orders in (own, fixed)
                if orders
            ),
        )

    def __str__(self) -> str:
        if not self.has_factors:
            return "The anchored model" if self.model == "anchored" else "The random walk"
        factors = 3 if self.model == "nelson_siegel" else self.factors
        return f"The {self.model} model (factors {factors}, dynamics {self.dynamics})"


@dataclass(frozen=True)
class Options:
    """`horizons` are distinct and increasing."""

    specification: Specification
    horizons: tuple[int, ...]
    alpha: float
    band: str
    smoothing: float


def check_options(
    model: Any = "fpc",
    factors: Any = 3,
    dynamics: Any = "ar1",
    horizons: Any = HORIZONS,
    alpha: Any = 0.05,
    band: Any = "simulated",
    smoothing: Any = SMOOTHING,
    calendar: Calendar | None = None,
) -> Options:
    choice("model", model, get_args(Model))
    choice("band", band, get_args(BandKind))
    if not (isinstance(factors, str) and factors == "auto"):
        factors = whole('factors, unless it is "auto",', factors, 1, MAX_FACTORS)
    if model == "nelson_siegel" and factors not in (3, "auto"):
        raise InputError("The Nelson-Siegel model has 3 factors; leave factors out.")
    match = _DYNAMICS.fullmatch(dynamics) if isinstance(dynamics, str) else None
    if match is None or ((match[2] or "").isdigit() and int(match[2]) > MAX_LAGS):
        raise InputError(
            f"dynamics must be ar1 to ar{MAX_LAGS}, var1 to var{MAX_LAGS}, ar_auto, var_auto "
            f"or auto, not {repr(dynamics)[:40]}."
        )
    is_list = isinstance(horizons, Iterable) and not isinstance(horizons, str)
    listed = list(horizons) if is_list else [horizons]
    if not 0 < len(listed) <= MAX_HORIZONS:
        raise InputError(f"horizons must list from 1 to {MAX_HORIZONS} numbers, not {len(listed)}.")
    steps = (horizon_steps(horizon, calendar) for horizon in listed)
    return Options(
        Specification(model, factors, dynamics),
        tuple(sorted({whole("Each horizon", count, 1, MAX_HORIZON) for count in steps})),
        significance(alpha),
        band,
        number("smoothing", smoothing, 0, MAX_SMOOTHING),
    )


def check_panel(specification: Specification, panel: Panel, dates: int, purpose: str) -> None:
    """Refuses a panel with fewer than `dates` curves, too few maturities, or no movement."""
    count, maturities = panel.yields.shape
    if isinstance(specification.factors, int) and specification.factors > maturities:
        raise InputError(
            f"{specification.factors} factors need at least as many maturities, but the panel "
            f"has {maturities}. Lower factors, or add maturities."
        )
    if count < dates:
        raise InputError(
            f"{purpose} needs at least {dates} curves, but got {count}"
            + (f" after skipping {panel.skipped}." if panel.skipped else ".")
        )
    if negligible(np.nanstd(panel.yields, axis=0).max(), np.nanmax(abs(panel.yields))):
        raise InputError("The curve is constant over time, so there is nothing to forecast from.")
