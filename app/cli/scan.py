"""breakline scan"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import typer

from app.cli.files import Progress, load, print_json, progress_bar
from app.cli.flags import (
    ALARM_EXIT_CODE,
    AUTO_FLAGS,
    SERIES_FLAGS,
    AsJson,
    FailOnAlarm,
    with_flags,
    with_zone,
)
from app.cli.monitor import is_too_short, recovery_sentence
from app.cli.prometheus import DEFAULT_SINCE, DEFAULT_STEP, Since, Step, Token
from app.cli.text import say, warn
from app.streams.answers import replay
from app.streams.rows import Rows
from app.tables.layout.choice import value_candidates
from app.tables.model import ReadOptions, Series
from app.tables.reader import open_table, series_of
from app.tables.table import listed
from breakline.display.report import counted
from breakline.errors import InputError
from breakline.monitoring.settings import MonitorSettings

_READING_FLAGS = {name: flag for name, flag in SERIES_FLAGS.items() if name not in ("y", "x")}
_ALARMS_A_SERIES = 10


@with_flags(reading=_READING_FLAGS, settings=AUTO_FLAGS)
def scan(
    file: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE", help="A file, - for standard input, or the address of Prometheus."
        ),
    ],
    reading: dict[str, Any],
    settings: dict[str, Any],
    query: Annotated[
        str | None, typer.Option(metavar="PROMQL", help="The series to read from Prometheus.")
    ] = None,
    since: Since = DEFAULT_SINCE,
    step: Step = DEFAULT_STEP,
    token: Token = None,
    as_json: AsJson = False,
    fail_on_alarm: FailOnAlarm = False,
) -> None:
    """Run every column of a file, or series of Prometheus, through auto mode and list the changes.

    \b
    Examples:
      breakline scan metrics.csv
      breakline scan benchmarks.json --alternative greater --min-shift 5% --fail-on-alarm
      breakline scan http://127.0.0.1:9090 --query '{job="api"}' --since 7d
    """
    settings = with_zone(settings | {"mode": "auto"}, reading)
    MonitorSettings(**settings)  # A wrong setting is no column's fault.
    if query is None and not file.startswith(("http://", "https://")):
        answers, ignored = _scan_file(file, reading, settings, as_json)
    else:
        if not query:
            raise InputError("Say which series to read with `query`, such as '{job=\"api\"}'.")
        if unused := reading.keys() - {"timezone"}:
            raise InputError(f"`{min(unused)}` is for reading a file, not Prometheus.")
        # Imported here, so that scanning a file does not wait for an HTTP client.
        from app.cli.prometheus_scan import scan_prometheus

        answers, ignored = scan_prometheus(file, token, query, since, step, settings)
    report(answers, as_json, fail_on_alarm, ignored)


def _scan_file(
    file: str, reading: dict[str, Any], settings: dict[str, Any], as_json: bool
) -> tuple[dict[str, dict[str, Any]], dict[str, str]]:
    """The replay of each column, and why the others were not monitored."""
    answers: dict[str, dict[str, Any]] = {}
    ignored: dict[str, str] = {}

    def read(data: bytes, options: ReadOptions, progress: Progress) -> Any:
        table, time = open_table(data, options, progress)
        names = [column.name for column in value_candidates(table, [time])]
        if not names:
            series_of(table, time, options)  # The reader knows best what the file lacks.
        for column in table.columns:
            if column is not time and column.name not in names:
                ignored[column.name] = "It holds no measurements."
        return table, time, options, names

    table, time, options, names = load(file, read, reading)
    failed = []
    with progress_bar("Monitoring") as progress:
        for done, name in enumerate(names, start=1):
            try:
                answers[name] = _monitor(series_of(table, time, replace(options, y=name)), settings)
            except InputError as error:
                failed.append((name, error))
            progress(done / len(names))
    if not answers:
        raise failed[0][1] if failed else InputError("The file has no column of numbers.")
    for name, reason in failed:
        ignored[name] = str(reason)
        warn(f"{name} was not monitored. {reason}")
    if not as_json:
        for note in table.report.notes:
            say(note)
    return answers, ignored


def _monitor(series: Series, settings: Mapping[str, Any]) -> dict[str, Any]:
    return replay(settings, Rows(series.y, times=series.times, where=series.where), 0)


def report(
    answers: Mapping[str, Mapping[str, Any]],
    as_json: bool,
    fail_on_alarm: bool,
    ignored: Mapping[str, str] | None = None,
) -> None:
    """Prints the replay of each series, and exits as --fail-on-alarm asks."""
    alarms = [{"series": name, **a} for name, answer in answers.items() for a in answer["alarms"]]
    if as_json:
        series = {
            name: {key: value for key, value in answer.items() if key not in ("alarms", "path")}
            for name, answer in answers.items()
        }
        print_json({"alarms": alarms, "series": series, "ignored": ignored or {}})
    else:
        _print_changes(answers, len(alarms))
        if ignored:
            say(f"Did not use {listed(ignored, 8)}.")
    if short := [
        name for name, answer in answers.items() if is_too_short(answer, answer["alarms"])
    ]:
        warn(f"Too short to monitor: {listed(short, 8)}.")
    if fail_on_alarm and alarms:
        raise typer.Exit(ALARM_EXIT_CODE)


def _print_changes(answers: Mapping[str, Mapping[str, Any]], count: int) -> None:
    changed = {name: answer["alarms"] for name, answer in answers.items() if answer["alarms"]}
    found = f"{counted(count, 'alarm')} in {len(changed):,} of" if count else "No alarm in"
    say(f"{found} {len(answers):,} series.")
    for name, alarms in changed.items():
        shown = alarms[-_ALARMS_A_SERIES:]
        cut = f" (the last {len(shown)} of {len(alarms):,}; --json has them all)"
        say(f"\n{name}{cut * (len(shown) < len(alarms))}:")
        for alarm in shown:
            say(alarm["summary"], "  ")
            if alarm["recovered_index"]:
                say(recovery_sentence(alarm), "    ")
    if changed and (quiet := [name for name in answers if name not in changed]):
        say(f"\nNo alarm in {listed(quiet, 8)}.")
