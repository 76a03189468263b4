"""The manual's examples run, and its links lead somewhere."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

import breakline
from tests.servers import Breakline, Process, wait_until

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Breakline(tmp_path_factory.mktemp("docs"), webhook_allow="127.0.0.1") as running:
        yield running


@pytest.fixture
def run_shell(server, tmp_path):
    """Runs commands from the manual against this test's server, in a copy of the examples."""
    if not shutil.which("curl"):
        pytest.skip("needs curl")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}

    def run(script):
        script = script.replace("localhost:8000", f"127.0.0.1:{server.port}")
        strict = 'set -e; curl() { command curl -sS --noproxy "*" --fail-with-body "$@"; }\n'
        done = subprocess.run(
            ["bash", "-c", strict + script], cwd=tmp_path, env=environment, capture_output=True
        )
        assert done.returncode == 0, done
        return done.stdout.decode()

    return run


def test_the_readmes_commands_give_the_alarm_that_it_quotes(server, run_shell, tmp_path):
    (quoted,) = re.findall(r"^> (.*)", (ROOT / "README.md").read_text(), re.MULTILINE)
    http, offline = (b for b in blocks("README.md", "sh") if "examples/us-real" in b)
    command = [sys.executable, ROOT / "examples/receiver.py", server.url]
    with Process(command, tmp_path / "receiver.log") as receiver:
        wait_until(lambda: "Waiting" in receiver.log.read_text(), what="the receiver")
        assert quoted in run_shell(http)
        wait_until(lambda: quoted in receiver.log.read_text(), what="the webhook")
    assert quoted in " ".join(run_shell(offline).split())


def test_the_api_pages_commands_succeed(run_shell):
    output = run_shell("".join(blocks("docs/api.md", "sh")))
    assert '"accepted":1' in output


@pytest.mark.parametrize("page", ["README.md", "docs/monitoring.md"])
def test_python_sessions_print_what_they_show(page):
    outcome = doctest.testfile(str(ROOT / page), module_relative=False, encoding="utf-8")
    assert (outcome.failed, outcome.attempted > 0) == (0, True)


@pytest.mark.parametrize(
    "page", ["tests", "mean-stability", "stationarity", "distribution", "yield-curves"]
)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("yields.csv").write_bytes((files("app.yields") / "us-treasury-month-end.csv").read_bytes())
    rng = np.random.default_rng(0)
    names = {name: rng.standard_normal(150) for name in ("y", "a", "growth")}
    (example,) = blocks(f"docs/{page}.md", "python")
    exec(example, {"breakline": breakline, "returns": rng.standard_normal(1100), **names})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_heading(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings}


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\(docs/([\w-]+\.md)\)", (ROOT / "README.md").read_text()))
    assert listed == {page.name for page in PAGES[1:]}
