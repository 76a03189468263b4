import io
import os
import pty
import shlex
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

from app.cli.main import COMMANDS
from app.tables.limits import MAX_BYTES
from breakline.registry import TESTS
from tests.app.cli.running import breakline, shifted


@pytest.fixture
def backend():
    return "sqlite"


@pytest.fixture
def sales(tmp_path):
    path = tmp_path / "my sales.csv"
    path.write_text("".join(shifted()) + "2016-09,NA\n")
    return path


@pytest.fixture
def rates(tmp_path):
    curves = 3 + np.random.default_rng(2).normal(0, 0.1, (60, 4)).cumsum(axis=0)
    months = np.datetime64("2010-01") + np.arange(60)
    rows = [",".join(map(str, [m, *row])) for m, row in zip(months, curves, strict=True)]
    path = tmp_path / "rates.csv"
    path.write_text("\n".join(["Date,3 Mo,1 Yr,5 Yr,10 Yr", *rows]))
    return path


def test_monitor_speaks_in_dates_and_says_what_it_read(sales):
    outcome = breakline("monitor", sales)
    assert outcome.code == 0
    assert "Read sales: 200 rows from 2000-01 to 2016-08 (column month)." in outcome.out
    assert "Skipped 1 row with a missing value (line 202)." in outcome.out
    assert "1 alarm:\n  The level rose" in outcome.out
    assert "starting at 2012-07" in outcome.out


def test_a_break_inside_training_is_dated_too(sales):
    assert "level changes at 2012-07," in breakline("monitor", sales, "--training", 190).out


def test_monitor_says_when_the_file_ends_within_training(sales):
    out = breakline("monitor", sales, "--training", 500).out
    assert "Nothing was monitored" in out
    assert "No alarm" not in out


@pytest.mark.parametrize("command", [["monitor"], ["test", "sup-wald"], ["diagnose"]])
def test_fail_on_alarm_has_an_exit_code_of_its_own(sales, command):
    assert breakline(*command, sales, "--fail-on-alarm").code == 3
    sales.write_text("".join(shifted(140)))
    assert breakline(*command, sales, "--fail-on-alarm").code == 0


def test_standard_input(monkeypatch, sales):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(sales.read_bytes())))
    assert breakline("monitor", "-").out == breakline("monitor", sales).out


@pytest.mark.parametrize(
    ("command", "file", "route"),
    [
        (
            "monitor --training 40 --season 4 --detectors forward,radical --on-alarm hold",
            "sales",
            "replay?training=40&season=4&detectors=forward,radical&on_alarm=hold",
        ),
        ("test unit-root --lags bic --no-robust", "sales", "tests/unit-root?lags=bic&robust=false"),
        ("test distribution --moments 3", "sales", "tests/distribution?moments=3"),
        ("diagnose --season none", "sales", "diagnose?season=null"),
        (
            "forecast --horizons 2,3 --at 24 --factors auto --start 2011",
            "rates",
            "yield-curves/forecast?horizons=2,3&at=24&factors=auto&start=2011",
        ),
        (
            "backtest --horizons 1 --first-target 2014",
            "rates",
            "yield-curves/backtest?horizons=1&first_target=2014-01",
        ),
    ],
)
def test_json_is_the_http_answer(make_client, request, command, file, route):
    path = request.getfixturevalue(file)
    answer = make_client(job_niceness=0).post(f"/v1/{route}", content=path.read_bytes())
    assert breakline(*command.split(), path, "--json").json() == answer.json()


@pytest.mark.parametrize("name", TESTS)
def test_every_test_prints_its_decision_and_has_its_own_help(sales, name):
    outcome = breakline("test", name, sales)
    assert f"{name}: the null hypothesis is" in outcome.out
    assert "observation 1" not in outcome.out
    assert f"breakline test {name} " in breakline("test", name, "--help").out


def test_breaks_are_dated(sales):
    assert "2012-07 (confidence interval" in breakline("test", "breakpoints", sales).out


def test_the_command_that_a_diagnosis_suggests_runs(sales):
    out = breakline("diagnose", sales, "--y", "SALES").out
    assert "Verdict: broken" in out
    assert "starting at 2012-07" in breakline(*shlex.split(out.splitlines()[-1])[1:]).out


def test_forecast_and_backtest_print_tables_of_the_json_numbers(rates):
    mean = breakline("forecast", rates, "--json").json()["forecasts"][-1]["mean"][-1]
    row = next(line for line in breakline("forecast", rates).out.splitlines() if "10Y" in line)
    assert row.split()[-3] == f"{mean:.2f}"
    horizon = breakline("backtest", rates, "--json").json()["horizons"][0]
    assert (
        f"{horizon['models']['random_walk']['trmsfe']:#.4g} (p" in breakline("backtest", rates).out
    )


@pytest.mark.parametrize(
    ("command", "file", "words"),
    [
        ("monitor", "sales", "1 alarm"),
        ("test breakpoints", "sales", "threshold"),
        ("test distribution", "sales", "theoretical quantile"),
        ("diagnose", "sales", "latest stable stretch"),
        ("forecast", "rates", "12 ahead"),
        ("backtest", "rates", "random_walk"),
    ],
)
def test_plots(request, tmp_path, command, file, words):
    path = request.getfixturevalue(file)
    path.write_text(path.read_text().replace("sales", r"<b>$\x$"))
    assert breakline(*command.split(), path, "--plot", tmp_path / "out.svg").code == 0
    text = "".join(ElementTree.parse(tmp_path / "out.svg").getroot().itertext())
    assert words in text
    assert file == "rates" or r"<b>$\x$" in text


def test_a_png_and_the_advice_without_matplotlib(monkeypatch, sales, tmp_path):
    breakline("monitor", sales, "--plot", tmp_path / "out.PNG")
    assert (tmp_path / "out.PNG").read_bytes().startswith(b"\x89PNG")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert (
        "pip install matplotlib" in breakline("monitor", sales, "--plot", tmp_path / "out.png").err
    )


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("monitor nowhere.csv", 1, "nowhere.csv: No such file"),
        ("monitor .", 1, "directory"),
        ("monitor {} --y cost", 1, "Choose with --y: 'month', 'sales'"),
        ("monitor {} --training 3", 1, "from 10 to"),
        ("monitor {} --training ten", 2, "'ten' is not a whole number"),
        ("monitor {} --transform cube", 2, "log_diff"),
        ("monitor {} --transform log", 1, "Line 2"),
        ("monitor {} --plot out.gif", 1, ".png or .svg"),
        ("monitor {} --plot nowhere/out.png", 1, "does not exist"),
        ("monitr {}", 2, "monitor"),
        ("test sup_wald {}", 2, "sup-wald"),
        ("test sup-wald {} --family t", 2, "--family"),
        ("forecast {}", 1, "No maturity"),
    ],
)
def test_a_mistake_gets_a_message_and_no_traceback(sales, arguments, code, message):
    outcome = breakline(*(word.format(sales) for word in arguments.split()))
    assert (outcome.code, outcome.out) == (code, "")
    assert message in outcome.err


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(100 * MAX_BYTES)
    assert "512 MB" in breakline("monitor", tmp_path / "huge.csv").err


def test_a_files_text_cannot_drive_the_terminal(tmp_path):
    (tmp_path / "odd.json").write_text('{"\\u001b[2Jsales": [1, 2]}')
    assert r"Read \x1b[2Jsales" in breakline("monitor", tmp_path / "odd.json").out


def test_help_lists_every_command_without_importing_numpy():
    script = (
        "import sys\nfrom app.cli.main import main\n"
        "try: main(['--help'])\nfinally: print('numpy' in sys.modules, 'rich' in sys.modules)"
    )
    out = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert all(f"\n  {name} " in out for name in COMMANDS)
    assert out.endswith("False False\n")


def test_a_second_run_compiles_nothing(sales):
    breakline("monitor", sales)
    command = [sys.executable, "-m", "app.cli", "monitor", sales]
    log = subprocess.check_output(command, env=os.environ | {"NUMBA_DEBUG_CACHE": "1"}, text=True)
    assert "data loaded" in log
    assert "data saved" not in log


def test_a_terminal_gets_a_progress_bar_and_an_ascii_pipe_no_crash(rates):
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [sys.executable, "-m", "app.cli", "forecast", rates],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm", "PYTHONIOENCODING": "ascii"},
    ) as process:
        os.close(terminal)
        shown = b""
        while b"Forecasting" not in shown:
            shown += os.read(screen, 4096)
        out = process.stdout.read()
    os.close(screen)
    assert process.returncode == 0
    assert b"10Y" in out
    assert b"Forecasting" not in out


def test_real_downloads_work_unedited(shared):
    data = shared / "data"
    series = [
        data / "as-downloaded/fred-DGS10.csv",
        *data.glob("series/*"),
        *data.glob("metrics/*"),
    ]
    panels = [*data.glob("as-downloaded/treasury*"), *data.glob("yields/*")]
    assert len(series) > 10
    assert len(panels) > 3
    for command, paths in (("monitor", series), ("forecast", panels)):
        for path in paths:
            assert breakline(command, path).code == 0, path
    assert "\n  1899 (" in breakline("test", "breakpoints", data / "series/nile.csv").out
