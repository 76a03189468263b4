"""The answers of the analyses, for the OpenAPI document. Times are null where none were given."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from app.tables.model import Report
from breakline.breaks.sequential import CountTest
from breakline.diagnosis.results import Finding, LeftOut, Verdict


class OptionInfo(BaseModel):
    default: Any
    description: str
    schema_: dict[str, Any] = Field(alias="schema", description="The option's JSON Schema.")


class TestInfo(BaseModel):
    name: str
    question: str
    takes_x: bool
    max_observations: int
    options: dict[str, OptionInfo]


class StreamRange(BaseModel):
    """The observations used. Indices in the answer are positions in this stream."""

    name: str
    start: int
    end: int


class Sourced(BaseModel):
    file: Report | None = Field(None, description="What was read, if a file was posted.")
    stream: StreamRange | None = None


class TestPath(BaseModel):
    """Columns of equal length. The test rejects where the statistic passes the threshold."""

    index: list[int]
    time: list[str | None] | None
    statistic: list[float | None]
    threshold: list[float | None]


class TestAnswer(Sourced):
    """Some tests add fields of their own."""

    model_config = ConfigDict(extra="allow")

    test: str
    statistic: float
    p_value: float
    p_value_bound: Literal["<", ">"] | None = Field(description="Set if p_value is only a bound.")
    critical_values: dict[str, float | None] = Field(description="By level: 0.1, 0.05 and 0.01.")
    alpha: float
    reject: bool
    null_hypothesis: str
    alternative_hypothesis: str
    observations: int
    skipped: int = Field(description="Rows left out for a missing value; they take no index.")
    tuning: dict[str, Any] = Field(description="The values used, those chosen from the data too.")
    path: TestPath | None
    break_index: int | None = Field(description="The first observation of the new regime.")
    break_time: str | None
    warnings: list[str]


class DatedChange(BaseModel):
    break_index: int
    break_time: str | None


class DatedBreak(DatedChange):
    interval: list[int] = Field(description="The first and last index of a 1 - alpha interval.")
    interval_times: list[str | None] | None


class DatedVolatilityChange(DatedChange):
    ratio: float = Field(description="The spread of the noise after, over that before.")


class DatedStretch(BaseModel):
    start: int
    start_time: str | None
    end: int
    end_time: str | None


class DatedRegime(DatedStretch):
    coefficients: dict[str, float | None]
    standard_errors: dict[str, float | None]
    sigma: float


class ChangepointsAnswer(TestAnswer):
    breaks: list[DatedBreak]
    regimes: list[DatedRegime]


class BreakpointsAnswer(ChangepointsAnswer):
    """The statistic, p-value and path are those of the sup-Wald test."""

    rss: list[float] = Field(description="For 0, 1, … breaks.")
    bic: list[float]
    sequential: list[CountTest] = Field(description="The tests that chose the number of breaks.")


#: The tests whose own fields are documented.
ANSWERS: dict[str, type[TestAnswer]] = {
    "breakpoints": BreakpointsAnswer,
    "changepoints": ChangepointsAnswer,
    "variance-breaks": ChangepointsAnswer,
}


class DrawnSeries(BaseModel):
    index: list[int]
    time: list[str | None] | None
    y: list[float]


class DiagnosisAnswer(Sourced):
    verdict: Verdict
    findings: list[Finding]
    reading: list[str] = Field(description="The findings, what the tests say, and the advice.")
    breaks: list[DatedBreak]
    regimes: list[DatedRegime]
    volatility_changes: list[DatedVolatilityChange]
    season: list[int] = Field(description="The periods that were removed before testing.")
    settings: dict[str, Any] = Field(description="A body for PUT /v1/streams/{name}.")
    auto_settings: dict[str, Any] | None = Field(
        description="The same for auto mode, where that suits the series and is the better choice."
    )
    training: DatedStretch = Field(description="The latest stretch without a change.")
    tests: dict[str, TestAnswer]
    adjusted_p_values: dict[str, float] = Field(description="Holm's, over the stability tests.")
    left_out: list[LeftOut]
    alpha: float
    observations: int
    skipped: int
    series: DrawnSeries
