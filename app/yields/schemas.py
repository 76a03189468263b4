"""What the yield routes take, and the shapes that OpenAPI shows for their answers."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, SkipValidation, model_validator

from app.records import Instant
from app.streams import schemas as streams
from app.streams.names import NAME_PATTERN
from breakline.monitoring.settings import MIN_ALPHA, MonitorSettings
from breakline.yields import options as limits
from breakline.yields.calendar import DURATION
from breakline.yields.fit import CurveModel
from breakline.yields.maturities import LONGEST_MATURITY, MAX_MATURITIES
from breakline.yields.panel import MAX_DATES
from breakline.yields.signals import signal_names
from breakline.yields.splines import SMOOTHING

#: Short enough that `<panel>.curvature` is still a stream's name.
PANEL_PATTERN = NAME_PATTERN.replace("199", "179")


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


Date = Annotated[str, Field(max_length=64)] | int | float
Maturity = Annotated[float, Field(ge=0, le=LONGEST_MATURITY)] | Annotated[str, Field(max_length=64)]
Maturities = Annotated[
    list[Maturity],
    Field(max_length=2 * MAX_MATURITIES, description='Months, or names such as "3M" and "10Y".'),
]
Factors = Annotated[int, Field(ge=1, le=limits.MAX_FACTORS)]
# The library checks a horizon, in plainer words than a union gives.
Horizon = SkipValidation[
    Annotated[int, Field(ge=1, le=limits.MAX_HORIZON)]
    | Annotated[str, Field(pattern=f"^{DURATION.pattern}$")]
]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class _Options(_Strict):
    panel: str | None = Field(None, pattern=PANEL_PATTERN, description="A stored panel to use.")
    start: Date | None = Field(None, description="The first date of the sample.")
    end: Date | None = Field(
        None, description="The last date of the sample; 2007 ends in December."
    )
    model: limits.Model = Field("fpc", description="`anchored` does best on real curves.")
    # The library checks these two, in plainer words than a union or a pattern gives.
    factors: SkipValidation[Factors | Literal["auto"]] = 3
    dynamics: str = Field(
        "ar1",
        json_schema_extra={"pattern": r"^((ar|var)([1-9]|1[0-2]|_auto)|auto)$"},
        description="ar1 to ar12, var1 to var12, or ar_auto, var_auto and auto to choose by FPE.",
    )
    horizons: Annotated[list[Horizon], BeforeValidator(_listed)] = Field(
        list(limits.HORIZONS),
        min_length=1,
        max_length=limits.MAX_HORIZONS,
        description='Steps ahead, counted in curves, or durations such as "5D", "3M" and "1Y".',
    )
    alpha: float = Field(0.05, ge=0.001, le=0.2, description="The bands cover 1 - alpha.")
    band: limits.BandKind = Field(
        "simulated", description="`calibrated` learns both bands from the model's past errors."
    )
    smoothing: float = Field(
        SMOOTHING, ge=0, le=limits.MAX_SMOOTHING, description="The splines' roughness penalty."
    )


class ForecastOptions(_Options):
    at: Annotated[list[Maturity], BeforeValidator(_listed)] | None = Field(
        None, description="The maturities to forecast, within the observed range."
    )


class BacktestOptions(_Options):
    first_target: Annotated[str, Field(max_length=64)] | int | None = Field(
        None, description="The first curve to forecast: a date as text, or a position from 1."
    )
    window: int | None = Field(
        None, ge=limits.MIN_DATES, le=MAX_DATES, description="Roll a window of this many curves."
    )
    include_forecasts: bool = Field(False, description="Whether to list every model's forecasts.")


class FitOptions(_Strict):
    panel: str | None = Field(None, pattern=PANEL_PATTERN, description="A stored panel to use.")
    date: Date | None = Field(
        None,
        description="Of several curves, fit the last one up to this date. By default the last.",
    )
    model: CurveModel = "nelson_siegel"
    at: Annotated[list[Maturity], BeforeValidator(_listed)] | None = Field(
        None, description="The maturities of `fitted`, within the observed range."
    )


class CurveData(_Strict):
    """Only OpenAPI reads this: the library checks curves, and names the row at fault."""

    maturities: Maturities | None = None
    yields: list[list[float | None]] = Field(description="A row a date; null in a gap.")
    dates: list[Date] | None = None


_CHANGES_DEFAULTS: dict[str, Any] = {
    # A cycle of rate rises or cuts lasts a year or two, and the boundary grows with the training.
    "training": 36,
    # The volatility of real yields often triples without any lasting change.
    "min_shift": 7.0,
}
_CHANGES_SETTINGS = ("training", "alpha", "min_shift", "horizon", "on_alarm")


class PanelMonitor(streams.Model):
    """The settings of a panel's streams. `training` curves fix the loadings too."""

    series: Literal["scores", "changes"] = Field(
        "scores",
        description="`changes` watches the factors' drift and volatility, with `alpha` for the "
        "panel as a whole, and by default `training` 36 and `min_shift` 7. "
        "`scores` watches the "
        "scores themselves, and raises many false alarms.",
    )
    factors: Factors = 3
    lags: int = Field(1, ge=0, description="Lags of the score in its own regression.")
    labels: streams.Labels = Field(default_factory=dict)

    @model_validator(mode="after")
    def _suit_scores(self) -> "PanelMonitor":
        if self.regressors or self.transform in ("log", "log_diff"):
            raise ValueError("a factor's stream takes no regressors and no log transform")
        if self.series == "changes":
            self._suit_changes()
        return self

    def _suit_changes(self) -> None:
        allowed = ("series", "factors", "labels", *_CHANGES_SETTINGS)
        if other := self.model_fields_set - set(allowed):
            raise ValueError(f"series changes takes {', '.join(allowed[1:])}, but not {min(other)}")
        if isinstance(self.min_shift, str):
            raise ValueError("min_shift is a number of standard deviations under series changes")
        count = len(signal_names(self.factors))
        if self.alpha / count < MIN_ALPHA:
            raise ValueError(
                f"alpha is shared by {count} streams, so it must be at least {count * MIN_ALPHA:g}"
            )

    def stored(self) -> dict[str, Any]:
        if self.series == "scores":
            return {"factors": self.factors, "settings": self.monitor_settings().to_dict()}
        given = self.model_dump(include=set(_CHANGES_SETTINGS), exclude_unset=True)
        settings = MonitorSettings(**_CHANGES_DEFAULTS | given)
        return {"series": self.series, "factors": self.factors, "settings": settings.to_dict()}


def _switched(value: Any) -> Any:
    return ({} if value else None) if isinstance(value, bool) else value


class PanelDefinition(_Strict):
    model_config = ConfigDict(json_schema_extra={"examples": [{"monitor": {"series": "changes"}}]})

    maturities: Maturities | None = Field(None, description="For curves that name none.")
    description: str | None = Field(None, max_length=2000, pattern=r"^[^\x00]*$")
    monitor: Annotated[
        PanelMonitor | None,
        BeforeValidator(_switched, json_schema_input_type=PanelMonitor | bool | None),
    ] = Field(None, description="Feed the factors to streams; true for the defaults.")


class CurveRange(BaseModel):
    model_config = ConfigDict(extra="forbid")

    format: Literal["json", "csv"] | None = Field(None, description="By default, as `Accept` asks.")
    start: str | None = Field(None, max_length=64, description="The first date wanted.")
    end: str | None = Field(None, max_length=64, description="The last date wanted.")
    limit: int = Field(1000, ge=1, le=10_000, description="The most curves on a page of JSON.")
    cursor: str | None = Field(None, max_length=1000, description="The previous page's `next`.")


class FrozenLoadings(BaseModel):
    through: str = Field(description="The date of the last training curve.")
    maturities: list[float]
    mean_curve: list[float]
    loadings: list[list[float]] = Field(description="A row a factor.")
    explained_variance: list[float]


class PanelMonitoring(BaseModel):
    series: Literal["scores", "changes"]
    factors: int
    settings: streams.Model
    streams: dict[str, str] = Field(description="Each factor's or signal's stream.")
    warnings: list[str]
    frozen: FrozenLoadings | None = Field(description="Null until there are `training` curves.")


class YieldPanel(BaseModel):
    name: str
    description: str | None
    maturities: list[float]
    count: int
    first_date: str | None
    last_date: str | None
    monitor: PanelMonitoring | None
    created_at: Instant


class Curve(BaseModel):
    date: str
    maturities: list[float]
    yields: list[float | None]


class CurveReceipt(BaseModel):
    accepted: int = Field(description="Curves stored, `revised` among them.")
    duplicates: int = Field(description="Curves that were already stored with the same yields.")
    skipped: int = Field(description="Curves left out: those with under 3 yields, and `late`.")
    late: int
    revised: int
    count: int
    alarms: list[streams.Alarm]
    file: dict[str, Any] | None = Field(None, description="For a file, how it was read.")
