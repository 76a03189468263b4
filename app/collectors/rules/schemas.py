"""What the routes of rules take and answer."""

from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from app.collectors.labels import MAX_NAME_LENGTH, MAX_VALUE_LENGTH
from app.collectors.rules.rulebook import DEFAULT_EVERY, DEFAULT_KEEP_DAYS
from app.records import Instant
from app.streams.schemas import Duration, Labels, Model
from app.streams.titles import METRIC
from breakline.errors import InputError
from breakline.monitoring.settings import MonitorSettings

_NO_NUL = r"^[^\x00]*$"

Match = dict[
    Annotated[str, Field(min_length=1, max_length=MAX_NAME_LENGTH, pattern=_NO_NUL)],
    Annotated[str, Field(max_length=MAX_VALUE_LENGTH, pattern=_NO_NUL)],
]


class NewRule(BaseModel):
    """A field that is left out is decided by less specific rules, or by its default."""

    model_config = ConfigDict(
        extra="forbid",
        strict=True,
        allow_inf_nan=False,
        json_schema_extra={
            "examples": [{"match": {"metric": "http_*"}, "settings": {"min_shift": "20%"}}]
        },
    )

    match: Match = Field(
        max_length=32,
        description="Labels that a series must have, with its name as `metric`. `*` stands for any "
        "text, and an empty value for a label that is absent.",
    )
    settings: Model | None = Field(
        None, description="The monitor's. Here `mode` is `auto` unless you name another."
    )
    labels: Labels | None = Field(None, description="Labels to add to the stream.")
    every: Annotated[int, Field(ge=0, le=0)] | Duration | None = Field(
        None,
        description=f"Seconds between kept samples, {DEFAULT_EVERY} by default; 0 keeps all.",
    )
    expect_every: Duration | None = Field(None, description="After this long, silence is an event.")
    keep_days: float | None = Field(
        None,
        gt=0,
        le=100_000,
        description=f"How long samples and idle streams are kept; {DEFAULT_KEEP_DAYS} by default.",
    )
    drop: bool | None = Field(
        None, description="Ignore these series. `false` keeps those that would be dropped."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if "__name__" in self.match:
            raise ValueError(f"match the metric's name as `{METRIC}`, not as `__name__`")
        if METRIC in (self.labels or {}):
            raise ValueError(f"the label `{METRIC}` holds the metric's name, so no rule can set it")
        if self.settings and self.settings.regressors:
            raise ValueError("a collected series has no regressors; leave them out")
        try:
            MonitorSettings(**{"mode": "auto"} | self.given().get("settings", {}))
        except InputError as error:
            raise ValueError(str(error)) from None
        return self

    def given(self) -> dict[str, Any]:
        fields = self.model_dump(exclude_unset=True)
        return {name: value for name, value in fields.items() if value is not None}


class Rule(BaseModel):
    name: str
    match: dict[str, str]
    settings: dict[str, Any] | None = None
    labels: dict[str, str] | None = None
    every: float | None = None
    expect_every: float | None = None
    keep_days: float | None = None
    drop: bool | None = None
    streams: int = Field(description="How many streams it has been applied to.")
    updated_at: Instant
