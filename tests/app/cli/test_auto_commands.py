import numpy as np
import pandas as pd
import pytest

from benchmarks.monitoring import cases
from tests.app.cli.running import breakline, shifted


@pytest.fixture
def metrics(tmp_path):
    rng, rows, path = np.random.default_rng(0), np.arange(300), tmp_path / "metrics.csv"
    columns = {
        "time": pd.date_range("2024-01-01", periods=300, freq="min"),
        "host": "a",
        "cpu": rng.normal(50, 1, 300),
        "requests": rng.normal(1000, 10, 300) * np.where((rows >= 150) & (rows < 180), 0.1, 1),
        "errors": np.where(rows == 7, 0, rng.normal(20, 0.2, 300)),
    }
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def test_scan_lists_each_columns_alarms_and_recoveries(metrics):
    outcome = breakline("scan", metrics, "--fail-on-alarm")
    assert (outcome.code, outcome.err) == (3, "")
    assert "1 alarm in 1 of 3 series.\n\nrequests:\n  Fell 90%" in outcome.out
    assert "Back to normal at 2024-01-01 03:" in outcome.out
    assert "No alarm in 'cpu', 'errors'.\nDid not use 'host'." in outcome.out
    assert breakline("scan", metrics, "--alternative", "greater", "--fail-on-alarm").code == 0
    assert breakline("scan", metrics, "--min-shift", "95%", "--fail-on-alarm").code == 0


def test_scan_gives_the_alarms_of_monitor_in_auto_mode(metrics):
    (scanned,) = breakline("scan", metrics, "--json").json()["alarms"]
    alone = breakline("monitor", metrics, "--y", "requests", "--mode", "auto", "--json").json()
    assert [{"series": "requests", **alarm} for alarm in alone["alarms"]] == [scanned]


def test_a_column_that_fails_is_named_and_stops_no_other(metrics):
    outcome = breakline("scan", metrics, "--transform", "log")
    assert "errors was not monitored. Line 9: y is 0" in outcome.err
    assert "1 alarm in 1 of 2 series." in outcome.out


def test_timezone_is_also_the_clock_that_a_season_follows(tmp_path):
    series, path = cases.season_dst(np.random.default_rng(0)), tmp_path / "load.csv"
    time = pd.to_datetime(series.time, unit="s", utc=True)
    pd.DataFrame({"time": time, "load": series.y}).to_csv(path, index=False)
    flags = ["monitor", path, "--season", "1d", "--fail-on-alarm"]
    assert breakline(*flags, "--timezone", "Europe/Berlin").code == 0
    assert breakline(*flags).code == 3


@pytest.mark.parametrize("flags", [[], ["--json"], ["--mode", "classic"]])
def test_a_file_too_short_to_monitor_warns_and_names_auto_mode(tmp_path, flags):
    lines, path = shifted(), tmp_path / "runs.csv"
    path.write_text("".join([lines[0], *lines[126:166]]))
    outcome = breakline("monitor", path, "--fail-on-alarm", *flags)
    assert outcome.code == 0
    assert "all 40 observations. With --mode auto" in outcome.err
    auto = breakline("monitor", path, "--fail-on-alarm", "--mode", "auto")
    assert (auto.code, auto.err) == (3, "")
