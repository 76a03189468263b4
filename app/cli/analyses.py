"""breakline test and breakline diagnose"""

import shlex
from collections.abc import Callable
from functools import partial
from typing import Any

import typer

from app.analyses.answers import answer_diagnosis, answer_test, diagnosis_method
from app.cli import charts
from app.cli.files import load, print_json, print_report, progress_bar
from app.cli.flags import (
    ALARM_EXIT_CODE,
    SERIES_FLAGS,
    AsJson,
    FailOnAlarm,
    File,
    Flag,
    Plot,
    as_arguments,
    with_flags,
)
from app.cli.lazy import LazyGroup
from app.cli.results import print_result
from app.cli.text import printable
from app.tables.model import Series
from app.tables.reader import read_series
from breakline import registry
from breakline.display.analyses import report_diagnosis, report_test


def _flags_of(method: registry.Method) -> dict[str, Flag]:
    return {
        name: Flag(option.annotation, option.default, option.description)
        for name, option in method.options.items()
    }


class _Tests(LazyGroup):
    names = registry.TESTS

    def summary(self, name: str) -> str:
        return registry.describe(name).question

    def load(self, name: str) -> Any:
        method = registry.describe(name)

        @with_flags(reading=SERIES_FLAGS, options=_flags_of(method))
        def run(
            file: File,
            reading: dict[str, Any],
            options: dict[str, Any],
            as_json: AsJson = False,
            plot: Plot = None,
            fail_on_alarm: FailOnAlarm = False,
        ) -> None:
            charts.check_target(plot)
            series = load(file, read_series, reading)
            answer = _answer(partial(answer_test, name), series, options, as_json)
            if not as_json:
                print_result(report_test(answer, series.when))
            if plot:
                charts.draw_test(plot, answer, series)
            if fail_on_alarm and answer["reject"]:
                raise typer.Exit(ALARM_EXIT_CODE)

        example = f"breakline test {name} gdp.csv --y growth"
        run.__doc__ = f"{method.question}\n\n\b\nExample:\n  {example}"
        return run


test = typer.Typer(
    cls=_Tests,
    no_args_is_help=True,
    subcommand_metavar="NAME FILE [OPTIONS]",
    help="""Run one retrospective test on a file. Each has its own --help.

    \b
    Examples:
      breakline test breakpoints nile.csv
      breakline test sup-wald rates.xlsx --y spread --x inflation --variance hac
      breakline test unit-root DGS10.csv --json
    """,
)


@with_flags(reading=SERIES_FLAGS, options=_flags_of(diagnosis_method()))
def diagnose(
    file: File,
    reading: dict[str, Any],
    options: dict[str, Any],
    as_json: AsJson = False,
    plot: Plot = None,
    fail_on_alarm: FailOnAlarm = False,
) -> None:
    """Run the whole battery of tests on a file, read it plainly, and suggest how to monitor.

    \b
    Examples:
      breakline diagnose gdp.xlsx
      breakline diagnose latency.csv --season 288 --plot latency.png
    """
    charts.check_target(plot)
    series = load(file, read_series, reading)
    answer = _answer(answer_diagnosis, series, options, as_json)
    if not as_json:
        print_result(report_diagnosis(answer, series.when))
        settings = answer["auto_settings"] or answer["settings"]
        arguments = as_arguments({**reading, "x": ()} | settings)
        command = shlex.join(["breakline", "monitor", file, *arguments])
        print(f"\nTo monitor it:\n  {printable(command)}")
    if plot:
        charts.draw_diagnosis(plot, answer, series)
    if fail_on_alarm and answer["verdict"] != "stable":
        raise typer.Exit(ALARM_EXIT_CODE)


def _answer(
    analyse: Callable[..., dict[str, Any]], series: Series, options: dict[str, Any], as_json: bool
) -> dict[str, Any]:
    """The HTTP answer. Prints it, or else the reader's report."""
    times = series.times.labels() if series.times else None
    with progress_bar("Testing") as progress:
        answer = analyse(series.y, series.x, options=options, times=times, progress=progress)
    answer["skipped"] += series.report.skipped
    if as_json:
        print_json(answer | {"file": series.report.to_dict(), "stream": None})
    else:
        print_report(series)
    return answer
