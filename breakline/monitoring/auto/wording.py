"""An auto monitor's sentences, in the user's units."""

import math

from breakline.monitoring.auto import tuning
from breakline.monitoring.auto.boundaries import lasting_trend
from breakline.monitoring.auto.state import DAILY, PLAIN, Record
from breakline.monitoring.results import relative_change

_UNITS = {"second": 1.0, "minute": 60.0, "hour": tuning.HOUR, "day": tuning.DAY}
_SUBJECTS = {
    "diff": "The change from row to row",
    "log_diff": "The growth from row to row",
    "abs": "The absolute value",
    "square": "The square",
    "rate": "The rate",
}


def number(value: float, apart: float = math.inf) -> str:
    """To three digits, or as many as it takes to show a difference of `apart`."""
    if not value:
        return "0"
    magnitude = math.floor(math.log10(abs(value)))
    last = min(magnitude - 2, math.floor(math.log10(apart)) - 1 if 0 < apart < math.inf else 400)
    last = max(last, magnitude - 14)
    if not -5 <= magnitude < 15:
        return f"{value:.{magnitude - last + 1}g}"
    text = f"{round(value, -last):,.{max(-last, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def _verb(transform: str, rose: bool) -> str:
    verb = "rose" if rose else "fell"
    return f"{_SUBJECTS[transform]} {verb}" if transform in _SUBJECTS else verb.title()


def _share(before: float, after: float) -> str:
    change = relative_change(before, after)
    if change is None or before < 0 or after < 0:
        return ""
    if change >= 9:
        return f" {number(float(f'{change + 1:.2g}'))}-fold,"
    percent = abs(100 * change)
    rounded = (
        round(percent)
        if 9.5 <= percent < 99.5 or percent >= 100
        else float(f"{percent:.{2 if percent < 9.5 else 3}g}")
    )
    return f" {number(rounded)}%,"


def _when(state: Record, baseline: int) -> str:
    if baseline == PLAIN:
        # A young series' slope stands out by chance one time in five.
        is_known = state["rows"] > 2 * tuning.LONG_RUN
        return " on its trend" if is_known and lasting_trend(state) else ""
    if not state["by_clock"]:
        return " at this point of the cycle"
    return " at this hour" if state["step"] < tuning.DAY / 2 else " on this day of the week"


def step(state: Record, transform: str, baseline: int, before: float, after: float) -> str:
    apart = abs(after - before)
    unit = " a second" if transform == "rate" and state["knows_step"] else ""
    return (
        f"{_verb(transform, after > before)}{_share(before, after)} to {number(after, apart)}"
        f"{unit} from about {number(before, apart)}{_when(state, baseline)}"
    )


def drift(state: Record, transform: str, before: float, after: float, elapsed: float) -> str:
    """`elapsed` is in seconds, or in rows without times."""
    unit, seconds = "row", 1.0
    if state["knows_step"]:
        fitting = [item for item in _UNITS.items() if item[1] <= 4 * elapsed]
        unit, seconds = fitting[-1] if fitting else ("second", 1.0)
    apart, subject = abs(after - before), _SUBJECTS.get(transform)
    opening = f"{subject} is on a" if subject else "A"
    rate = float(f"{apart * seconds / max(elapsed, 1e-9):.2g}")
    return (
        f"{opening} steady {'rise' if after > before else 'fall'}: "
        f"a trend of about {number(rate)} {'an' if unit == 'hour' else 'a'} {unit}, "
        f"to {number(after, apart)} from {number(before, apart)}"
    )


def rhythm(state: Record, timezone: str) -> str | None:
    if state["baseline"] == PLAIN:
        return None
    if not state["by_clock"]:
        return f"A cycle of {state['rhythms'][DAILY]['period']:.0f} observations."
    daily, weekly = state["rhythms"][DAILY:]
    # Two weeks may agree by chance.
    if state["baseline"] != DAILY and weekly["known"] >= tuning.TRUSTED_CYCLES:
        return f"A weekly rhythm, on the clock of {timezone}."
    is_daily = tuning.RHYTHM_GAIN * daily["error"] < daily["plain_error"]
    return f"A daily rhythm, on the clock of {timezone}." if is_daily else None
