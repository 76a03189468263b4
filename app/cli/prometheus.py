"""What the commands that read a Prometheus server share."""

import re
import time
from typing import Annotated

import typer

from app.collectors.prometheus.period import Period
from breakline.errors import InputError

DEFAULT_SINCE, DEFAULT_STEP = "28d", "1m"

Since = Annotated[str, typer.Option(metavar="DURATION", help="How far back to read Prometheus.")]
Step = Annotated[
    str, typer.Option(metavar="DURATION", help="Read one sample of a series in this long.")
]
Token = Annotated[
    str | None,
    typer.Option(envvar="PROMETHEUS_TOKEN", metavar="TOKEN", help="A bearer token for Prometheus."),
]

_DURATION = re.compile(r"([1-9]\d{0,5})(ms|[smhdw])", re.ASCII)
_MILLIS = {"ms": 1, "s": 1000, "m": 60_000, "h": 3_600_000, "d": 86_400_000, "w": 604_800_000}
_MOST_STEPS = 1_000_000


def period_of(since: str, step: str) -> Period:
    end, length = round(time.time() * 1000), _millis("since", since)
    period = Period(max(0, end - length), end, _millis("step", step))
    if period.steps > _MOST_STEPS:
        raise InputError(
            f"That is {period.steps:,} samples of each series, and the limit is {_MOST_STEPS:,}. "
            "Shorten `since`, or lengthen `step`."
        )
    return period


def nothing_found(query: str, since: str) -> InputError:
    return InputError(f"Prometheus has no series for {query:.200} in the last {since}.")


def _millis(option: str, text: str) -> int:
    if not (parts := _DURATION.fullmatch(text)):
        raise InputError(f"`{option}` must be a duration such as 30s, 5m or 7d, not {text[:40]!r}.")
    return int(parts[1]) * _MILLIS[parts[2]]
