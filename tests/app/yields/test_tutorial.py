import doctest
import re
import shlex
from importlib.resources import files
from pathlib import Path

from tests.app.cli.running import breakline

TUTORIAL = Path(__file__).parents[3] / "docs/start/tutorial-yields.md"


def test_the_python_session_prints_what_it_shows():
    outcome = doctest.testfile(
        str(TUTORIAL), module_relative=False, optionflags=doctest.NORMALIZE_WHITESPACE
    )
    assert (outcome.failed, outcome.attempted > 0) == (0, True)


def test_the_commands_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("yields.csv").write_bytes((files("app.yields") / "us-treasury-month-end.csv").read_bytes())
    commands = re.findall(r"^breakline (.*)", TUTORIAL.read_text(), re.MULTILINE)
    forecast, backtest = (breakline(*shlex.split(command)).out for command in commands)
    assert "12 ahead, 2018-02" in forecast
    assert Path("curve.png").stat().st_size > 0
    assert "interval score" in backtest
