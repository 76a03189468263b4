"""What a diagnosis reports. Indices are 1-based and count the rows used."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from breakline.breaks.regimes import Break, Regime
from breakline.display import analyses, charts
from breakline.display.report import Report
from breakline.plain import by_name, time_of
from breakline.results import Analysis, Dated, TestResult

Verdict = Literal["stable", "broken", "trending", "integrated", "changing_volatility"]


@dataclass(frozen=True)
class Finding:
    """One thing found. `code` is a verdict, "proportional", "seasonal", "cyclical" or
    "autocorrelated"."""

    code: str
    message: str


@dataclass(frozen=True)
class VolatilityChange(Dated):
    """From `break_index` on, the noise is `ratio` times as large as just before."""

    break_index: int
    ratio: float
    break_time: Any = field(default=None, metadata=time_of("break_index"))


@dataclass(frozen=True)
class Stretch(Dated):
    """Observations `start` … `end`."""

    start: int
    end: int
    start_time: Any = field(default=None, metadata=time_of("start"))
    end_time: Any = field(default=None, metadata=time_of("end"))


@dataclass(frozen=True)
class LeftOut:
    """A test that did not run, and why."""

    test: str
    reason: str


@dataclass(frozen=True, kw_only=True)
class Diagnosis(Analysis):
    """A reading of a series, the tests behind it, and how to monitor it."""

    verdict: Verdict
    findings: tuple[Finding, ...]
    #: The findings, then what the tests say, then the advice: a sentence or two each.
    reading: tuple[str, ...]
    #: For an integrated series these describe its changes from one observation to the next, and
    #: for one that grows in proportion its logarithm.
    breaks: tuple[Break, ...]
    regimes: tuple[Regime, ...]
    volatility_changes: tuple[VolatilityChange, ...]
    #: The periods removed before testing.
    season: tuple[int, ...]
    #: For `Monitor(**settings)`, or the body of a PUT.
    settings: Mapping[str, Any]
    #: The same for auto mode, where that suits the series; it is then the better choice.
    auto_settings: Mapping[str, Any] | None = None
    #: The latest stretch without a change.
    training: Stretch
    tests: Mapping[str, TestResult]
    #: Holm's adjustment over the tests whose null hypothesis is stability.
    adjusted_p_values: Mapping[str, float]
    left_out: tuple[LeftOut, ...]
    alpha: float
    observations: int
    skipped: int

    _draw = staticmethod(charts.draw_diagnosis)

    def _report(self) -> Report:
        return analyses.report_diagnosis(by_name(self), self._when)
