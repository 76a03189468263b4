"""What a diagnosis reports. Indices are 1-based and count the rows used."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from breakline.breaks.regimes import Break, Regime
from breakline.results import TestResult, to_plain

Verdict = Literal["stable", "broken", "trending", "integrated", "changing_volatility"]


@dataclass(frozen=True)
class Finding:
    """One thing found. `code` is a verdict, "seasonal" or "autocorrelated"."""

    code: str
    message: str


@dataclass(frozen=True)
class VolatilityChange:
    """From `break_index` on, the noise is `ratio` times as large as just before."""

    break_index: int
    ratio: float


@dataclass(frozen=True)
class Stretch:
    """Observations `start` … `end`."""

    start: int
    end: int


@dataclass(frozen=True)
class LeftOut:
    """A test that did not run, and why."""

    test: str
    reason: str


@dataclass(frozen=True, kw_only=True)
class Diagnosis:
    """A reading of a series, the tests behind it, and how to monitor it."""

    verdict: Verdict
    findings: tuple[Finding, ...]
    #: The findings, then what the tests say, then the advice: a sentence or two each.
    reading: tuple[str, ...]
    #: For an integrated series these describe its changes from one observation to the next.
    breaks: tuple[Break, ...]
    regimes: tuple[Regime, ...]
    volatility_changes: tuple[VolatilityChange, ...]
    #: The periods removed before testing.
    season: tuple[int, ...]
    #: For `Monitor(**settings)`, or the body of a PUT.
    settings: Mapping[str, Any]
    #: The latest stretch without a change.
    training: Stretch
    tests: Mapping[str, TestResult]
    #: Holm's adjustment over the tests whose null hypothesis is stability.
    adjusted_p_values: Mapping[str, float]
    left_out: tuple[LeftOut, ...]
    alpha: float
    observations: int
    skipped: int

    def to_dict(self) -> dict[str, Any]:
        """The diagnosis as JSON-ready values."""
        return to_plain(self)
