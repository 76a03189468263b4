"""Reads a request's times in the form that its stream has, and notices mistyped ones."""

from typing import TYPE_CHECKING

import numpy as np

from app.tables.times import Form, Times, Where, format_time, parse_times
from app.tables.zones import DAY
from breakline.errors import InputError

if TYPE_CHECKING:
    from breakline import Monitor

#: Stands for "no time" in an array of times.
NO_TIME = np.iinfo(np.int64).min

_EXAMPLES = {
    "year": "1871",
    "quarter": "2020Q1",
    "month": "2020-03",
    "date": "2020-03-31",
    "count": "1, 2, 3",
    "instant": "2020-03-31T09:30:00Z",
}


def in_form(times: Times, form: Form, is_declared: bool, are_numbers: bool, where: Where) -> Times:
    """Times of another form than the stream's. A declared form is kept, or they are refused."""
    if not (timed := times.micros != NO_TIME).all():
        known, micros = (
            in_form(times.take(timed), form, is_declared, are_numbers, where),
            times.micros.copy(),
        )
        micros[timed] = known.micros
        return Times(micros, known.form)
    # Whether 1871 is a year or a counter's value depends on the stream.
    ambiguous = {form, times.form} == {"year", "count"} or (
        is_declared and (form, times.form) == ("instant", "year")
    )
    if ambiguous:
        times = parse_times(times.labels(), like=form, where=where)
    if not is_declared or times.form == form:
        return times
    if len(misfits := np.flatnonzero(~_fits(times, form, are_numbers))):
        row = int(misfits[0])
        raise InputError(
            f"{where(row)}: time is {times.label(row)}, but the stream declares `time_form` "
            f"{form}, such as {_EXAMPLES[form]}."
        )
    return Times(times.micros, form)


def _fits(times: Times, form: Form, are_numbers: bool) -> np.ndarray:
    if form in ("instant", "count") or times.form == "count":
        return np.full(len(times), form == "instant" or (form == "count" and are_numbers))
    moments = times.micros.view("M8[us]")
    starts = moments.astype({"year": "M8[Y]", "date": "M8[D]"}.get(form, "M8[M]"))
    return (starts == moments) & (form != "quarter" or starts.view(np.int64) % 3 == 0)


def takes_times(monitor: "Monitor", form: Form | None) -> bool:
    """Auto mode would take a count for seconds, and look for a daily rhythm in it."""
    return form != "count" or monitor.settings.mode != "auto"


def is_far_ahead(time: int | None, form: Form | None, now: int) -> bool:
    """More than any time zone or wrong clock explains."""
    return time is not None and time > now + 2 * DAY and form != "count"


def remedy_for_latest(name: str, time: int, form: Form) -> str:
    """What to do if a stream's latest time is not what was meant."""
    counter = " If the times count rows, declare `time_form` count." if form == "year" else ""
    deletion = f"DELETE /v1/streams/{name}/observations?start={format_time(time, form)}"
    return f"If the latest time is a mistake, remove its row with {deletion}.{counter}"
