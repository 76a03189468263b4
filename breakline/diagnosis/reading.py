"""Puts a diagnosis into plain sentences."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from breakline.breaks.regimes import Break, Regime
from breakline.diagnosis.model import Model
from breakline.diagnosis.results import Finding, LeftOut, Stretch
from breakline.diagnosis.structure import MAX_BREAKS
from breakline.labels import Labels
from breakline.results import TestResult

_RIVALS = {
    "stable": "A stable series with chance runs",
    "broken": "An abrupt break",
    "trending": "A steady trend",
    "integrated": "A random walk",
}
_LEVELS = {
    "none": "mean",
    "log": "mean logarithm",
    "diff": "mean change",
    "log_diff": "mean growth rate",
}
_NOTABLE_PERSISTENCE = 0.2
_LISTED_CHANGES = 3


def findings(model: Model, labels: Labels) -> Iterator[Finding]:
    """What was found, the verdict first."""
    subject = "relationship" if model.sample.names else "series"
    if model.integrated:
        what = "What the regressors leave unexplained" if model.sample.names else "The series"
        yield Finding(
            "integrated",
            f"{what} looks integrated: it wanders like a random walk"
            f"{' with a drift' if model.trend else ''}, with no level to return to. A series that "
            "returns only slowly can look the same.",
        )
    breaks = list(zip(model.breaks, pairwise(model.regimes), strict=True))
    if len(breaks) > MAX_BREAKS:
        yield Finding("broken", f"There are {len(breaks):,} breaks; the latest follow.")
        breaks = breaks[-_LISTED_CHANGES:]
    for found, (before, after) in breaks:
        yield Finding("broken", _break_sentence(model, found, before, after, labels))
    if model.trend and not model.integrated:
        slope = model.regimes[-1].coefficients["trend"]
        in_logs = model.transform == "log"
        size = f"{100 * abs(math.expm1(slope)):.3g}%" if in_logs else f"{abs(slope):.3g}"
        yield Finding(
            "trending",
            f"The series has a trend: {'since the last break ' if model.breaks else ''}it "
            f"{'rises' if slope > 0 else 'falls'} by about {size} an observation.",
        )
    if model.verdict == "stable":
        yield Finding(
            "stable",
            f"The {subject} looks stable{' apart from its season' if model.periods else ''}: it "
            "shows no break, trend, unit root or change in volatility.",
        )
    changes = model.volatility_changes
    if len(changes) > _LISTED_CHANGES:
        yield Finding(
            "changing_volatility",
            f"The volatility keeps changing: at least {len(changes)} times, most recently around "
            f"{labels.name(changes[-1].break_index)}.",
        )
    for change in changes if len(changes) <= _LISTED_CHANGES else ():
        yield Finding(
            "changing_volatility",
            f"The volatility {'rose' if change.ratio > 1 else 'fell'} around "
            f"{labels.name(change.break_index)}, {_ratio(change.ratio)}.",
        )
    if model.clustered:
        yield Finding(
            "changing_volatility",
            "The volatility comes in clusters: calm and wild spells alternate, as they do in "
            "financial returns.",
        )
    if model.transform.startswith("log"):
        yield Finding(
            "proportional",
            "Its swings grow in proportion to its level, so this reading is of its logarithm.",
        )
    if model.cycle:
        yield Finding(
            "cyclical",
            f"It moves in cycles of about {model.cycle:.3g} observations. They keep to no fixed "
            "calendar, so they were treated as autocorrelation and not taken out as a season.",
        )
    if model.periods:
        yield Finding(
            "seasonal",
            f"A pattern repeats every {_listed(model.periods)} observations. It was taken out "
            "before testing.",
        )
    if model.persistence > _NOTABLE_PERSISTENCE:
        yield Finding(
            "autocorrelated",
            f"Neighbouring {'changes' if model.integrated else 'observations'} are correlated "
            f"(persistence {model.persistence:.2f}), which this reading allows for.",
        )


def evidence(
    model: Model,
    tests: Mapping[str, TestResult],
    adjusted: Mapping[str, float],
    left_out: Sequence[LeftOut],
    alpha: float,
) -> Iterator[str]:
    """What the tests say, and where they disagree with the findings."""
    if model.rival:
        yield f"{_RIVALS[model.rival]} would fit nearly as well; more data would tell them apart."
    if model.sample.names and len(model.breaks) == MAX_BREAKS:
        yield f"The search stops at {MAX_BREAKS} breaks; there may be more."
    rejecting = [label for label in adjusted if tests[label].reject]
    firm = [label for label in adjusted if adjusted[label] < alpha]
    level = f"{100 * alpha:g}%"
    if not rejecting:
        yield f"None of the {len(adjusted)} tests of stability rejects it at the {level} level."
    else:
        left = f"that leaves {_listed(firm)}" if firm else "none does"
        yield (
            f"Of {len(adjusted)} tests of stability, {len(rejecting)} "
            f"{'rejects' if len(rejecting) == 1 else 'reject'} it at the {level} level. With "
            "multiple testing some may do so by chance; after Holm's correction "
            f"{'as many do' if firm == rejecting else left}."
        )
    if model.verdict == "stable" and firm:
        yield (
            "The tests disagree with this reading, so the series may change in a way that is "
            "gradual, brief or only in the shape of its distribution. Look at their paths."
        )
    elif model.verdict in ("broken", "changing_volatility") and not firm and len(rejecting) < 3:
        yield (
            "The tests disagree with this reading, or lack the power to confirm it: they weaken "
            "when changes are several, brief or near an end."
        )
    elif model.integrated and firm:
        yield "A unit root makes such tests reject, so that is no evidence of a break."
    if "unit-root" in tests:
        yield from _unit_root_sentences(model, tests["unit-root"])
    if "distribution" in tests and tests["distribution"].reject and not model.integrated:
        yield (
            f"The noise does not look normal ({_p(tests['distribution'])}), so avoid the monitor's "
            "classic mode."
        )
    if left_out:
        yield f"Left out: {_listed([entry.test for entry in left_out])}."


def advice(
    model: Model, settings: Mapping[str, Any], auto: bool, stretch: Stretch, labels: Labels
) -> Iterator[str]:
    """How to start monitoring."""
    length = stretch.end - stretch.start + 1
    yield (
        f"The latest stretch without a change has {length:,} observations, from "
        f"{labels.name(stretch.start)} to {labels.name(stretch.end)}."
    )
    if auto:
        yield (
            "To monitor it, use auto mode and send it the whole history: it learns the level and "
            "any daily or weekly rhythm, and learns afresh after each change."
        )
    else:
        watched = {"diff": "its changes", "log_diff": "its growth rates", "log": "its logarithm"}
        missing = settings["training"] - length
        yield (
            f"To monitor {watched.get(model.transform, 'it')}, send the whole history with the "
            "suggested settings: the monitor trains afresh after each alarm."
            + (f" Training on that stretch needs {missing} more observations." * (missing > 0))
        )
    if model.integrated and model.sample.names:
        yield "The transform applies to y alone, so send the changes of the regressors."
    if model.volatility_changes:
        yield 'To be told of changes in volatility too, add a stream with watch "volatility".'


def _break_sentence(
    model: Model, found: Break, before: Regime, after: Regime, labels: Labels
) -> str:
    first, last = found.interval
    when = labels.name(found.break_index)
    if first < last:
        when += f" (probably between {labels.name(first)} and {labels.name(last)})"
    slopes = [name for name in before.coefficients if name != "intercept"]
    name = max(slopes, key=lambda name: _shift(before, after, name), default="intercept")
    if slopes and _shift(before, after, name) < 2:
        return f"There is a break at {when}: the level shifted, with no clear change in a slope."
    old, new = before.coefficients[name], after.coefficients[name]
    level = _LEVELS[model.transform]
    subject = {"intercept": level, "trend": "trend"}.get(name, f"coefficient of {name}")
    digits = next((d for d in range(4, 16) if f"{old:.{d}g}" != f"{new:.{d}g}"), 4)
    return (
        f"There is a break at {when}: the {subject} {'rose' if new > old else 'fell'} from "
        f"{old:.{digits}g} to {new:.{digits}g}."
    )


def _shift(before: Regime, after: Regime, name: str) -> float:
    """A coefficient's change in standard errors; 0 where a regime does not identify it."""
    error = math.hypot(before.standard_errors[name], after.standard_errors[name])
    shift = abs(after.coefficients[name] - before.coefficients[name]) / (error + 1e-300)
    return 0.0 if math.isnan(shift) else shift


def _unit_root_sentences(model: Model, test: TestResult) -> Iterator[str]:
    if model.integrated and test.reject:
        yield (
            f"The unit-root test disagrees ({_p(test)}): the series may instead return to a level "
            "that itself moves slowly."
        )
    elif model.integrated:
        yield f"The unit-root test does not reject a unit root ({_p(test)})."
    elif test.reject:
        yield f"The unit-root test rejects a unit root ({_p(test)})."
    elif model.breaks or model.trend:
        yield (
            f"The unit-root test does not reject a unit root ({_p(test)}), as is usual when a "
            "break or a trend is large."
        )
    else:
        yield f"The unit-root test disagrees: it cannot rule out a unit root ({_p(test)})."


def _p(test: TestResult) -> str:
    if test.p_value < 0.001:
        return "p < 0.001"
    return f"p {test.p_value_bound or '='} {test.p_value:.3f}"


def _ratio(ratio: float) -> str:
    if not 0.001 < ratio < 1000:
        return "from almost nothing" if ratio > 1 else "to almost nothing"
    return f"to about {ratio:.{3 if ratio >= 10 else 2}g} times its earlier size"


def _listed(items: Sequence[object]) -> str:
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last
