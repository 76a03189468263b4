"""breakline push"""

import hashlib
import re
from contextlib import closing
from dataclasses import replace
from typing import Annotated, Any

import typer

from app.cli.client import DEFAULT_URL, Key, Refusal, Service, Url
from app.cli.files import load, print_json, print_report, progress_bar
from app.cli.flags import (
    ALARM_EXIT_CODE,
    SERIES_FLAGS,
    SETTING_FLAGS,
    AsJson,
    FailOnAlarm,
    File,
    with_flags,
    with_zone,
)
from app.cli.monitor import print_alarms, recovery_sentence, warn_if_too_short
from app.cli.text import counted, say
from app.streams.rows import renamed
from app.tables.model import Series
from app.tables.reader import read_series
from app.tables.times import Times
from app.tables.zones import SECOND
from breakline.errors import BreaklineError, InputError

_LATEST_RECOVERIES = "200"
_COUNTS = ("accepted", "duplicates", "skipped", "late", "revised")
_ON_LATE = replace(
    SERIES_FLAGS["on_late"],
    default=None,
    description="For a row that differs from the stream's history, or from another row of its "
    "time: error, skip it, or revise. By default a file with times revises the stream.",
)


@with_flags(reading=SERIES_FLAGS | {"on_late": _ON_LATE}, settings=SETTING_FLAGS)
def push(
    *,
    file: File,
    stream: Annotated[str, typer.Option(metavar="NAME", help="The stream to send to.")],
    url: Url = DEFAULT_URL,
    key: Key = None,
    create: Annotated[
        bool,
        typer.Option("--create", help="Create the stream, with the settings below, if it is new."),
    ] = False,
    append: Annotated[
        bool,
        typer.Option("--append", help="Send the rows without times, after those already there."),
    ] = False,
    batch_size: Annotated[
        int, typer.Option(min=1, max=100_000, metavar="N", help="Rows in each request.")
    ] = 10_000,
    reading: dict[str, Any],
    settings: dict[str, Any],
    as_json: AsJson = False,
    fail_on_alarm: FailOnAlarm = False,
) -> None:
    """Send a file to a stream of a running service. Safe to rerun as the file grows or is revised.

    Rows are matched by their time, or in a file without times by their position.

    \b
    Examples:
      breakline push latency.csv --stream latency --create --mode auto
      breakline push DGS10.csv --stream dgs10 --create --transform diff
      breakline push sales.xlsx --stream sales --y units --url https://breakline.example.com
    """
    if settings and not create:
        raise InputError(f"`{next(iter(settings))}` describes a new stream; add `create`.")
    if not re.fullmatch(r"\w[\w.:-]*", stream, re.ASCII):
        raise InputError(f"{stream[:60]!r} is not a stream's name. Use letters, digits and _ . : -")
    path = f"/v1/streams/{stream}"
    with closing(Service(url, key)) as service:
        before = _status(service, path, stream, create)
        regressors = before and before["settings"]["regressors"]
        series = load(file, read_series, {"x": regressors or ()} | reading)
        if create and (before is None or settings):
            service.call("PUT", path, with_zone(settings, reading) | {"regressors": list(series.x)})
        # Without times, another file would pass for a revision of this one.
        on_late = reading.get("on_late", "revise" if series.times else "error")
        answer = _send(
            service, path, series, None if append else _times(series), on_late, batch_size
        )
        after = service.call("GET", path)
        if after["settings"]["mode"] == "auto":
            _add_recoveries(service, stream, answer, before["count"] if before else 0)
    warn_if_too_short(after, answer["alarms"])
    if as_json:
        print_json(answer)
    else:
        print_report(series)
        _print_receipt(answer, stream, is_new=before is None)
    if fail_on_alarm and answer["alarms"]:
        raise typer.Exit(ALARM_EXIT_CODE)


def _status(service: Service, path: str, stream: str, create: bool) -> dict[str, Any] | None:
    """The stream as it is; None if it is still to be created."""
    try:
        status = service.call("GET", path)
    except Refusal as refusal:
        if refusal.status != 404:
            raise
        if not create:
            raise InputError(f"There is no stream {stream!r}. Add `create` to make it.") from None
        return None
    if "regressors" not in status.get("settings", ()):
        raise BreaklineError("The service does not answer as Breakline does. Check `url`.")
    return status


def _add_recoveries(service: Service, stream: str, answer: dict[str, Any], count: int) -> None:
    """Adds the alarms that recovered after observation `count`, also those of earlier runs."""
    query = {"stream": stream, "recovered": "true", "order": "newest", "limit": _LATEST_RECOVERIES}
    latest = service.call("GET", "/v1/alarms", None, query)["items"]
    recovered = {each["id"]: each for each in latest if (each["recovered_index"] or 0) > count}
    answer["alarms"] = [recovered.get(alarm["id"], alarm) for alarm in answer["alarms"]]
    answer["recovered"] = sorted(recovered.values(), key=lambda alarm: alarm["recovered_index"])


def _times(series: Series) -> Times:
    """The file's times, or its rows' places under the header, which stay as the file grows."""
    places = series.lines - (series.report.header_line or 0)
    return series.times or Times(places * SECOND, "count")


def _send(
    service: Service, path: str, series: Series, times: Times | None, on_late: str, size: int
) -> dict[str, Any]:
    """Posts the rows in batches, and adds up the answers."""
    report = series.report
    total: dict[str, Any] = {"accepted": 0, "duplicates": report.duplicates, "revised": 0}
    total |= {"skipped": report.skipped + report.conflicts, "late": report.conflicts, "alarms": []}
    digest = hashlib.sha256(b"".join(c.tobytes() for c in (series.y, *series.x.values())))
    with progress_bar("Sending") as progress:
        for start in range(0, len(series.y), size):
            rows = slice(start, start + size)
            body = {
                "y": series.y[rows],
                "x": {name: column[rows] for name, column in series.x.items()},
                "time": times and times.take(rows).labels(),
            }
            key = {} if times else {"Idempotency-Key": f"{digest.hexdigest()}-{size}-{start}"}
            try:
                receipt = service.call(
                    "POST", f"{path}/observations", body, {"on_late": on_late}, key
                )
            except BreaklineError as error:
                raise _explained(error, series, start) from None
            total |= {name: total[name] + receipt[name] for name in (*_COUNTS, "alarms")}
            total |= {"count": receipt["count"], "state": receipt["state"]}
            progress(min((start + size) / len(series.y), 1))
    return total | {"file": report.to_dict()}


def _explained(error: BreaklineError, series: Series, start: int) -> BreaklineError:
    message = str(renamed(InputError(str(error)), lambda row: series.where(start + row)))
    if isinstance(error, Refusal) and error.status == 409 and not series.times:
        message += " This file has no times; to add its rows after the stream's, give `append`."
    if start:
        message += f" The first {counted(start, 'row')} arrived, and it is safe to run this again."
    return BreaklineError(message)


def _print_receipt(answer: dict[str, Any], stream: str, is_new: bool) -> None:
    counts = {
        "already there": answer["duplicates"],
        "revised": answer["revised"],
        "left out as late": answer["late"],
    }
    parts = [f"{answer['accepted'] - answer['revised']:,} new"]
    parts += [f"{count:,} {text}" for text, count in counts.items() if count]
    say(f"{'Created' if is_new else 'Sent to'} {stream}: {', '.join(parts)}.")
    say(f"It holds {counted(answer['count'], 'observation')}; its state is {answer['state']}.")
    for alarm in answer.get("recovered", ()):
        if alarm not in answer["alarms"]:
            say(recovery_sentence(alarm))
    if answer["alarms"]:
        print_alarms(answer["alarms"])
