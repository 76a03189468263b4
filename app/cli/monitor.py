"""breakline monitor"""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import typer

from app.cli import charts
from app.cli.files import load, print_json, print_report, progress_bar
from app.cli.flags import (
    ALARM_EXIT_CODE,
    SERIES_FLAGS,
    SETTING_FLAGS,
    AsJson,
    FailOnAlarm,
    File,
    Plot,
    with_flags,
    with_zone,
)
from app.cli.text import say, say_warnings, warn
from app.streams.answers import replay
from app.streams.rows import Rows
from app.tables.model import Series
from app.tables.reader import read_series
from breakline.display.report import counted, number
from breakline.monitoring.alarms import Recovery

_ALARMS_SHOWN = 50
_POINTS_DRAWN = 20_000


@with_flags(reading=SERIES_FLAGS, settings=SETTING_FLAGS)
def monitor(
    file: File,
    reading: dict[str, Any],
    settings: dict[str, Any],
    as_json: AsJson = False,
    max_points: Annotated[
        int | None, typer.Option(min=2, metavar="N", help="Thin the path in --json to N points.")
    ] = None,
    plot: Plot = None,
    fail_on_alarm: FailOnAlarm = False,
) -> None:
    """Replay a file through a monitor and list its alarms.

    \b
    Examples:
      breakline monitor latency.csv --mode auto --timezone Europe/Berlin
      breakline monitor DGS10.csv --transform diff
      breakline monitor sales.xlsx --y units --x price --training 60 --plot sales.png
      breakline monitor - --season 1d --fail-on-alarm < latency.json
    """
    charts.check_target(plot)
    series = load(file, read_series, reading)
    rows = Rows(series.y, series.x, series.times, series.where)
    if not as_json:
        max_points = _POINTS_DRAWN if plot else 0
    settings = with_zone(settings, reading) | {"regressors": list(series.x)}
    with progress_bar("Monitoring"):
        answer = replay(settings, rows, max_points)
    report = series.report
    answer["skipped"] += report.skipped + report.conflicts
    answer["duplicates"] += report.duplicates
    if as_json:
        print_json(answer | {"file": report.to_dict()})
    else:
        print_report(series)
        _print_summary(answer, series)
    warn_if_too_short(answer, answer["alarms"])
    if plot:
        charts.draw_monitor(plot, answer, series)
    if fail_on_alarm and answer["alarms"]:
        raise typer.Exit(ALARM_EXIT_CODE)


def print_alarms(alarms: Sequence[Mapping[str, Any]]) -> None:
    """The latest alarms, a sentence each."""
    shown = alarms[-_ALARMS_SHOWN:]
    cut = f"; the last {len(shown)} follow, and --json has them all" * (len(shown) < len(alarms))
    say(f"{counted(len(alarms), 'alarm')}{cut}:")
    names_detector = len({alarm["detector"] for alarm in shown}) > 1
    for alarm in shown:
        say(alarm["summary"] + f" ({alarm['detector']})" * names_detector, "  ")
        if alarm.get("recovered_index"):
            say(recovery_sentence(alarm), "    ")


def recovery_sentence(alarm: Mapping[str, Any]) -> str:
    recovery = Recovery(alarm["recovered_index"], alarm["index"])
    return recovery.describe(alarm["recovered_time"], alarm["time"])


def is_too_short(status: Mapping[str, Any], alarms: Sequence[Any]) -> bool:
    """Whether no observation was monitored."""
    is_first_training = status["state"] == "training" and status["regime"] == 1
    return not alarms and (is_first_training or status["count"] <= status["training_seen"])


def warn_if_too_short(status: Mapping[str, Any], alarms: Sequence[Any]) -> None:
    if is_too_short(status, alarms):
        settings, remedy = status["settings"], ""
        if settings["mode"] != "auto":
            needs = "one metric" if settings["regressors"] else "it"
            remedy = f" With `mode` auto, a dozen are enough to start watching {needs}."
        warn(
            f"No change could have been found: training used up all "
            f"{counted(status['count'], 'observation')}.{remedy}"
        )


def _print_summary(answer: Mapping[str, Any], series: Series) -> None:
    state, since = answer["state"], series.when(min(answer["regime_start"], answer["count"]))
    is_auto = answer["settings"]["mode"] == "auto"
    if answer["alarms"]:
        print_alarms(answer["alarms"])
        print()
    elif is_too_short(answer, ()):
        say(
            f"Nothing was monitored: the file ends within training, which takes at least "
            f"{answer['training_needed']:,} observations."
            + " `training` sets that number."
            * (not is_auto)
        )
    else:
        say("No alarm.")
    if state == "training":
        say(f"Training since {since}. {answer['waiting_for'] or ''}".strip())
    elif state == "ended":
        say(
            f"Monitoring ended at its horizon, {series.when(answer['ends_at'] or answer['count'])}."
        )
    elif state == "alarmed":
        say("The series has not recovered." if is_auto else "The monitor is holding its alarm.")
    elif answer["distance"] is not None and answer["count"] > answer["training_needed"]:
        share = 1 - answer["distance"]
        say(f"Monitoring since {since}; the detector is at {share:.0%} of its threshold.")
    if answer["rhythm"]:
        say(answer["rhythm"])
    if answer["coefficients"] and not is_auto:
        estimates = {**answer["coefficients"], "sigma": answer["sigma"]}
        say(f"Estimates: {', '.join(f'{k} {number(v)}' for k, v in estimates.items())}.")
    say_warnings(
        re.sub(r"observation (\d+)", lambda match: series.when(int(match[1])), warning["message"])
        for warning in answer["warnings"]
    )
