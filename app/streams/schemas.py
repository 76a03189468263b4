"""What the stream routes take, and the shapes that OpenAPI shows for their answers."""

import re
from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from app.responses import LARGEST_INTEGER
from app.streams.names import NAME_PATTERN
from app.tables.times import Form
from breakline.monitoring import results
from breakline.monitoring import settings as limits
from breakline.monitoring.settings import MonitorSettings

_DURATION = re.compile(r"(\d{1,9}(?:\.\d{1,6})?) ?([smhdw])", re.ASCII)
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}
_LABEL_KEY = r"[A-Za-z_][A-Za-z0-9_./-]{0,62}"
_NO_NUL = r"^[^\x00]*$"
_DEFAULTS = MonitorSettings()


def _seconds(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if duration := _DURATION.fullmatch(value):
        return float(duration[1]) * _SECONDS[duration[2]]
    raise ValueError("give seconds, or a duration such as 90s, 5m, 2h or 1d")


Labels = Annotated[
    dict[
        Annotated[str, Field(pattern=f"^{_LABEL_KEY}$")],
        Annotated[str, Field(max_length=256, pattern=_NO_NUL)],
    ],
    Field(max_length=32, description="Free text by key, to filter lists and webhooks with."),
]
Duration = Annotated[
    Annotated[float, Field(gt=0, le=1e9)],
    BeforeValidator(_seconds, json_schema_input_type=Annotated[float, Field(gt=0, le=1e9)] | str),
]
Index = Annotated[int, Field(ge=0, le=LARGEST_INTEGER)]
Names = Annotated[list[str], Field(max_length=limits.MAX_COEFFICIENTS)]
Period = Annotated[int, Field(ge=2, le=limits.MAX_PERIOD)]
Season = Period | Annotated[str, Field(max_length=16, examples=["1d"])]
Title = Annotated[str, Field(description="The name, or a collected series as it is written.")]
State = Literal[results.State, "damaged"]
Search = Annotated[
    str | None,
    Field(
        max_length=4000,
        pattern=_NO_NUL,
        description="Words in a name, description or label, and labels as `key=value`.",
    ),
]
LabelPairs = Annotated[
    list[Annotated[str, Field(max_length=4700, pattern=r"^[A-Za-z_][A-Za-z0-9_./-]*=[^\x00]*$")]],
    Field(max_length=32, description="`key=value`; repeat it to require several."),
]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class _Query(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Model(_Strict):
    """A monitor's settings. `{}` is a good configuration."""

    training: int = Field(
        _DEFAULTS.training,
        ge=limits.MIN_TRAINING,
        le=limits.MAX_TRAINING,
        description="Observations taken as stable before monitoring starts.",
    )
    regressors: Names = Field([], description="Names of the x columns, besides the intercept.")
    lags: int = Field(_DEFAULTS.lags, ge=0, description="Lags of y to use as regressors.")
    trend: bool = Field(_DEFAULTS.trend, description="Whether to fit a linear trend.")
    season: Season | list[Season] | None = Field(
        None, description="Periods, in observations or as durations such as `1d`."
    )
    transform: limits.Transform = _DEFAULTS.transform
    mode: limits.Mode = Field(
        _DEFAULTS.mode,
        description="`auto` learns one metric by itself; `classic` is Otto and Breitung's "
        "procedure to the letter.",
    )
    watch: limits.Watch = _DEFAULTS.watch
    tested: Names | None = Field(None, description="The coefficients to watch; null for all.")
    detectors: list[limits.Detector] = Field(
        list(_DEFAULTS.detectors), description="The detectors that raise alarms, each at `alpha`."
    )
    alpha: float = Field(
        _DEFAULTS.alpha,
        ge=limits.MIN_ALPHA,
        le=limits.MAX_ALPHA,
        description="The chance of any false alarm in a regime.",
    )
    horizon: float | None = Field(
        None,
        gt=1,
        le=limits.MAX_HORIZON,
        description="Monitor up to this multiple of `training`; null for ever.",
    )
    alternative: limits.Alternative = _DEFAULTS.alternative
    min_shift: Annotated[float, Field(ge=0)] | Annotated[str, Field(max_length=20)] = Field(
        _DEFAULTS.min_shift,
        description="The smallest change worth an alarm, in units of y or as a share such as `5%`.",
    )
    on_alarm: limits.OnAlarm = Field(
        _DEFAULTS.on_alarm,
        description="`retrain` starts a new regime at the break; `hold` waits for a reset.",
    )
    sensitivity: limits.Sensitivity = Field(
        _DEFAULTS.sensitivity, description="In auto mode, in place of `alpha`."
    )
    timezone: str = Field(
        _DEFAULTS.timezone, max_length=64, description="The IANA zone whose clock rhythms follow."
    )

    def monitor_settings(self) -> MonitorSettings:
        return MonitorSettings(**self.model_dump(include=set(Model.model_fields)))


class Details(_Strict):
    """What can change without changing the model. A field that is left out keeps its value."""

    labels: Labels = {}
    description: str | None = Field(None, max_length=2000, pattern=_NO_NUL)
    expect_every: Duration | None = Field(
        None, description="Seconds, or a duration such as `5m`, after which silence is an event."
    )
    time_form: Form | None = Field(
        None, description="What its times are, such as `count`; by default the first ones decide."
    )

    def given_details(self) -> dict[str, Any]:
        return self.model_dump(include=set(Details.model_fields), exclude_unset=True)


class Definition(Details, Model):
    """A stream's model and details."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"labels": {"team": "risk"}}]})


class ReplayRequest(_Strict):
    """What a replay takes besides its data."""

    settings: Model = Model()
    max_points: int | None = Field(None, ge=2, le=20_000, description="Thin the path to this many.")


class StreamFilter(_Query):
    search: Search = None
    state: State | None = None
    alarmed: bool | None = Field(None, description="Whether it is `alarmed` or has open alarms.")
    label: LabelPairs = []
    order: Literal["name", "urgency"] = Field(
        "name", description="`urgency`: open alarms, then silence, then nearest the boundary."
    )
    sparkline: int = Field(0, ge=0, le=200, description="How many recent values to include.")
    limit: int = Field(100, ge=1, le=1000)
    cursor: str | None = Field(None, max_length=1000, description="The previous page's `next`.")


class AlarmFilter(BaseModel):
    stream: str | None = Field(None, pattern=NAME_PATTERN)
    search: Search = None
    label: LabelPairs = []
    acknowledged: bool | None = None
    recovered: bool | None = None
    muted: bool | None = None
    min_change: float | None = Field(None, ge=0, le=1e9, description="Relative: 0.2 for 20%.")
    include_retracted: bool = False
    since: datetime | None = Field(None, description="The earliest `created_at` wanted.")
    until: datetime | None = Field(None, description="The latest `created_at` wanted.")
    after: Index = Field(0, description="Only higher ids. To poll, give the last that you saw.")
    order: Literal["oldest", "newest"] = "oldest"
    limit: int = Field(100, ge=1, le=1000)
    cursor: str | None = Field(None, max_length=1000, description="The previous page's `next`.")


class _TimeRange(_Query):
    start: str | None = Field(None, max_length=64, description="The earliest time wanted.")
    end: str | None = Field(None, max_length=64, description="The latest time wanted.")


class Deletion(_TimeRange):
    after: Index = Field(0, description="Only observations after this index.")
    until: Index | None = Field(None, description="Only observations up to this index.")
    preview: bool = Field(False, description="Count the observations, and change nothing.")
    notify: bool = Field(True, description="Whether alarms that arise are sent to webhooks.")


class RetuneOptions(_Query):
    preview: bool = Field(False, description="Answer as a replay does, and change nothing.")
    max_points: int = Field(
        1500, ge=2, le=20_000, description="Thin a preview's path to this many."
    )


class PathRange(_TimeRange):
    revision: Index | None = Field(None, description="Answer 409 if `revision` is no longer this.")
    after: Index = Field(0, description="Start after this index: the previous answer's `next`.")
    until: Index | None = Field(None, description="The last index wanted.")
    limit: int | None = Field(
        None,
        ge=1,
        le=100_000,
        description="The most observations to cover: by default 1,000, or all with `max_points`.",
    )
    max_points: int | None = Field(
        None, ge=2, le=20_000, description="Thin to this many, keeping extremes and alarms."
    )


class ObservationRange(_TimeRange):
    format: Literal["json", "csv"] | None = Field(None, description="By default, as `Accept` asks.")
    after: Index = Field(0, description="Start after this index.")
    limit: int | None = Field(
        None, ge=1, le=100_000, description="By default 1,000 in JSON, and all in CSV."
    )
    cursor: str | None = Field(None, max_length=1000, description="The previous page's `next`.")


class TrainingWarning(BaseModel):
    code: str
    setting: str
    message: str


class Status(BaseModel):
    state: State
    count: int
    regime: int
    regime_start: int
    training_seen: int
    training_needed: int
    waiting_for: str | None = Field(description="While training, what is still missing.")
    coefficients: dict[str, float | None]
    sigma: float | None
    distance: float | None = Field(description="1 - statistic/threshold; 0 is the boundary.")
    ends_at: int | None
    warnings: list[TrainingWarning]
    rhythm: str | None = Field(description="In auto mode, the rhythm that has been learned.")
    settings: Model


class Stream(Status):
    name: str
    title: Title
    labels: dict[str, str]
    description: str | None
    fed_by: str | None = Field(description="What writes its observations, if not its own route.")
    expect_every: float | None
    time_form: Form | None = Field(description="The form of time that it declares, if any.")
    silent: bool
    open_alarms: int = Field(description="Alarms that nobody has acknowledged.")
    first_index: int = Field(description="The oldest observation that retention has left.")
    revision: int = Field(description="Rises when history is corrected.")
    last_time: str | None
    received_at: str | None = Field(description="When an observation last arrived.")
    created_at: str


class ListedStream(Stream):
    sparkline: list[float]


class Regime(BaseModel):
    regime: int
    cause: Literal["start", "alarm", "reset"]
    start_index: int
    start_time: str | None
    end_index: int | None = Field(description="Null for the current regime.")
    end_time: str | None


class Observation(BaseModel):
    index: int
    time: str | None
    y: float
    x: dict[str, float]
    received_at: str


class Finding(BaseModel):
    detector: limits.Detector
    index: int
    time: str | None
    break_index: int = Field(description="The first observation of the new regime.")
    break_time: str | None
    regime: int
    statistic: float | None
    threshold: float | None
    direction: Literal["up", "down"]
    coefficient: str
    before: float | None
    after: float | None
    change: float | None = Field(description="Relative to `before`, so -0.5 for a halving.")
    kind: results.Kind
    summary: str
    recovered_index: int | None = Field(description="Where the series was back at its old level.")
    recovered_time: str | None


class Alarm(Finding):
    id: int
    stream: str
    title: Title
    labels: dict[str, str]
    created_at: str
    recovered_at: str | None = Field(description="When the service stored the recovery.")
    acknowledged: bool
    acknowledged_at: str | None
    muted: bool = Field(description="A mute kept it from being sent.")
    retracted: bool = Field(description="A correction of history removed it.")


class _Counts(BaseModel):
    accepted: int = Field(description="Rows stored, `revised` among them.")
    duplicates: int = Field(description="Rows that were already stored with the same values.")
    skipped: int = Field(description="Rows left out: those that miss a value, and `late`.")
    late: int
    revised: int
    alarms: list[Alarm]
    warnings: list[str] = Field(description="What looks like a mistake, such as a future time.")


class Progress(BaseModel):
    count: int
    state: State


class Receipt(Progress, _Counts):
    file: dict[str, Any] | None = Field(None, description="For a file, how it was read.")


class Receipts(_Counts):
    streams: dict[str, Progress]


class Deleted(Progress):
    deleted: int
    recomputed: int = Field(description="The later observations, which have new indices.")
    alarms: list[Alarm] = Field(description="Alarms that are new after recomputing.")
    retracted: list[int] = Field(description="The ids of the alarms that are gone.")


class DetectorPath(BaseModel):
    statistic: list[float | None]
    threshold: list[float | None]


class Path(BaseModel):
    index: list[int]
    time: list[str | None]
    y: list[float]
    residual: list[float | None]
    detectors: dict[str, DetectorPath]
    expected: list[float | None] = Field([], description="Only in auto mode: the baseline.")
    lower: list[float | None] = Field([], description="With `upper`, the band of ordinary values.")
    upper: list[float | None] = []


class PathPage(Path):
    next: int | None = Field(description="The `after` of the next page; null at the end.")
    thinned: bool
    count: int
    revision: int = Field(description="When this changes, read the path again from its start.")


class Replay(Status):
    duplicates: int
    skipped: int
    alarms: list[Finding]
    path: Path
    file: dict[str, Any] | None = Field(None, description="For a file, how it was read.")
