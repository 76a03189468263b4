"""Incidents, mutes and markers as the API takes and shows them."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from app.database import now
from app.incidents.store import Ending
from app.records import SECOND, Instant
from app.responses import LARGEST_INTEGER
from app.streams.schemas import Alarm, Duration, Labels
from app.tables.times import LATEST, parse_time

_NO_NUL = r"^[^\x00]*$"


def _micros(value: Any) -> int:
    micros, form = parse_time(value)
    if form == "count":
        raise ValueError("give a time in ISO 8601 or Unix seconds")
    return micros


Time = Annotated[int, BeforeValidator(_micros, json_schema_input_type=str | float)]
Reason = Annotated[str, Field(max_length=1000, pattern=_NO_NUL)]
StreamPattern = Annotated[str, Field(min_length=1, max_length=200, pattern=_NO_NUL)]


class _Input(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class MuteTerms(_Input):
    """Give `end` or `duration`."""

    start: Time = Field(default_factory=now, description="By default, now.")
    end: Time | None = None
    duration: Duration | None = Field(None, examples=["2h"])
    reason: Reason | None = None

    @model_validator(mode="after")
    def _ends(self) -> Self:
        if (self.end is None) == (self.duration is None):
            raise ValueError("give either `end` or `duration`, such as 2h")
        if self.duration is not None:
            self.end = min(self.start + round(self.duration * SECOND), LATEST)
        if self.end is not None and self.end <= self.start:
            raise ValueError("`end` must come after `start`, which by default is now")
        return self

    def stored(self) -> dict[str, Any]:
        return self.model_dump(exclude={"duration"})


class NewMute(MuteTerms):
    """Give `labels` or `streams`, and `end` or `duration`. With both, a stream must match both."""

    labels: Labels | None = Field(None, description="Labels that a stream must all have.")
    streams: list[StreamPattern] | None = Field(
        None, min_length=1, max_length=5000, description="Stream names; `*` matches any text."
    )

    @model_validator(mode="after")
    def _chooses(self) -> Self:
        if not (self.labels or self.streams):
            raise ValueError('give `labels` or `streams`; "streams": ["*"] mutes everything')
        return self


class Mute(BaseModel):
    id: str
    labels: dict[str, str] | None
    streams: list[str] | None
    start: Instant
    end: Instant
    reason: str | None
    created_at: Instant


class NewMarker(_Input):
    time: Time = Field(default_factory=now, description="By default, now.")
    text: str = Field(min_length=1, max_length=500, pattern=_NO_NUL, examples=["Deployed 4.2"])
    labels: Labels = Field({}, description="It concerns the streams that have all of these.")


class Marker(BaseModel):
    id: str
    time: Instant
    text: str
    labels: dict[str, str]
    created_at: Instant


class _Query(BaseModel):
    model_config = ConfigDict(extra="forbid")

    limit: int = Field(100, ge=1, le=1000)
    cursor: str | None = Field(None, max_length=1000, description="The previous page's `next`.")


class MuteFilter(_Query):
    ended: bool | None = None


class MarkerFilter(_Query):
    start: Time | None = None
    end: Time | None = None


class IncidentFilter(_Query):
    state: Literal["open", "closed"] | None = None
    acknowledged: bool | None = None
    stream: StreamPattern | None = Field(None, description="Those in which this stream moved.")
    alarm: int | None = Field(None, ge=1, le=LARGEST_INTEGER, description="That of this alarm.")


class Distinction(BaseModel):
    label: str
    value: str
    streams: int = Field(description="How many of the streams that moved have it.")
    others: int = Field(description="How many of those that did not move have it.")
    others_total: int


class Mover(BaseModel):
    alarm_id: int
    stream: str
    title: str
    break_time: str | None
    change: float | None
    summary: str


class IncidentSummary(BaseModel):
    id: int
    state: Literal["open", "closed"]
    title: str
    summary: str
    started_at: Instant = Field(description="The earliest break; without times, the first alarm.")
    streams: int
    active_streams: int = Field(description="Those that have neither recovered nor settled.")
    labels: dict[str, str] = Field(description="The labels that all its streams share.")
    distinguishing: list[Distinction] = Field(description="What sets them apart from the others.")
    first: Mover
    largest: Mover
    acknowledged: bool
    acknowledged_at: Instant | None
    muted: bool = Field(description="All its alarms were muted, or it is muted now.")
    muted_until: Instant | None
    created_at: Instant
    closed_at: Instant | None
    closed_because: Ending | None


class IncidentAlarm(Alarm):
    ending: Ending | None = Field(description="Why it is no longer active, if it is not.")


class Incident(IncidentSummary):
    alarms: list[IncidentAlarm] = Field(description="The largest; `/alarms` has them all.")
    markers: list[Marker] = Field(description="Those near its start, nearest first.")
    concurrent: list[IncidentSummary] = Field(description="Others that began at about that time.")


class Totals(BaseModel):
    open: int
    unacknowledged: int = Field(description="Of the open incidents.")
    active_streams: int = Field(description="Added up over the open incidents.")
    mutes: int = Field(description="Those in force now.")


class Chart(BaseModel):
    alarm_id: int
    stream: str
    title: str
    change: float | None
    summary: str
    ending: Ending | None
    muted: bool
    break_at: float
    alarm_at: float
    at: list[float] = Field(description="Each point stands for the observations of a stretch.")
    low: list[float]
    high: list[float]
    expected: list[float | None]


class Charts(BaseModel):
    """Positions are Unix seconds, or indices where the stream has no times."""

    timed: bool
    start: float
    end: float
    items: list[Chart]
    next: str | None
