"""The manual's examples run and print what it quotes, and its links lead somewhere."""

import doctest
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
import typer.main
import yaml

import breakline
from app.cli.main import cli
from tests.receiver import ALLOW_LOOPBACK, Receiver
from tests.servers import Breakline, Process, wait_until

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
PAGE = {page.stem: page for page in reversed(PAGES)}

#: A shell block with one of these installs, serves or needs another program, so here it is only
#: parsed. The tests of deployment, keys, backup and collectors do what such blocks describe.
ONLY_PARSED = re.compile(
    r"\bmake |docker |pg_dump|python -m benchmarks|localhost:9090|receiver\.py"
    r"|breakline (serve|keys)"
)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def script(page):
    commands = "".join(block for block in blocks(page, "sh") if not ONLY_PARSED.search(block))
    return commands.replace("pip install .\n", "")


def for_pages(has_any):
    pages = [page for page in PAGES if has_any(page)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


def assert_quotes_are_in(page, output):
    """A page's block quotes are what its commands print, however the lines are wrapped."""
    for quote in re.findall(r"(?:^> .*\n)+", page.read_text(), re.MULTILINE):
        assert " ".join(re.sub(r"(?m)^> ", "", quote).split()) in " ".join(output.split())


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with (
        Breakline(tmp_path_factory.mktemp("docs"), **ALLOW_LOOPBACK) as running,
        running.client() as client,
    ):
        panel = "/v1/yield-panels/demo.us-treasury"
        client.put(panel, json={}).raise_for_status()
        client.post(f"{panel}/curves", content=treasury_yields()).raise_for_status()
        yield running


def treasury_yields():
    return (files("app.yields") / "us-treasury-month-end.csv").read_text()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder: the examples, and stand-ins for the files that a reader would bring."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    for name in ("yields.csv", "daily-treasury-rates.csv"):
        Path(name).write_text(treasury_yields())
    values = np.random.default_rng(0).normal(50, 1, 300)
    rows = [f"{np.datetime64('2020-01-01') + day},{y:.2f}\n" for day, y in enumerate(values)]
    for name in ("benchmarks.csv", "DGS10.csv", "latency.csv"):
        Path(name).write_text("".join(["date,value\n", *rows]))
    return tmp_path


@pytest.fixture
def run_shell(server, folder):
    """Runs commands from the manual, with this test's server and receiver for those it names."""
    if not shutil.which("curl"):
        pytest.skip("needs curl")
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
        "BREAKLINE_URL": server.url,
    }

    def run(commands):
        commands = commands.replace("localhost:8000", f"127.0.0.1:{server.port}")
        commands = commands.replace("https://example.org/hook", receiver.url)
        assert not re.search(r"https?://(?!127\.0\.0\.1)", commands)
        strict = 'set -e; curl() { command curl -sS --noproxy "*" --fail-with-body "$@"; }\n'
        done = subprocess.run(
            ["bash", "-c", strict + commands], env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout[-1000:] + done.stderr
        return done.stdout

    with Receiver() as receiver:
        yield run


# The next test runs the one tutorial, and tests/app/yields/test_tutorial.py the other.
@for_pages(lambda page: script(page) and page.stem not in ("tutorial-metrics", "tutorial-yields"))
def test_commands_succeed_in_order_and_print_what_is_quoted(page, run_shell):
    assert_quotes_are_in(page, run_shell(script(page)))


def test_the_metrics_tutorial_ends_in_one_incident_at_the_receiver(server, run_shell, folder):
    page = PAGE["tutorial-metrics"]
    (line,) = re.findall(r"^python (examples/receiver\.py.*)", page.read_text(), re.MULTILINE)
    with Process([sys.executable, *line.split(), server.url], folder / "receiver.log") as receiver:
        wait_until(lambda: "Waiting" in receiver.log.read_text(), what="the receiver")
        output = run_shell(script(page))
        wait_until(lambda: "incident.opened" in receiver.log.read_text(), what="the webhook")
    assert_quotes_are_in(page, output + receiver.log.read_text())
    assert receiver.log.read_text().count("incident.opened") == 1


@for_pages(lambda page: any(map(ONLY_PARSED.search, blocks(page, "sh"))))
def test_commands_that_are_not_run_have_valid_syntax_and_flags(page):
    text = "".join(filter(ONLY_PARSED.search, blocks(page, "sh")))
    subprocess.run(["bash", "-n"], input=text, text=True, check=True)
    for line in re.findall(r"^(?:\w+=\S+ )*breakline (.*)", text, re.MULTILINE):
        command, words = typer.main.get_command(cli), shlex.split(line, comments=True)
        while hasattr(command, "get_command"):
            _, command, words = command.resolve_command(typer.Context(command), words)
        command.make_context("breakline", words)
    for target in re.findall(r"^make ([\w-]+)", text, re.MULTILINE):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text()


@for_pages(lambda page: blocks(page, "pycon"))
def test_python_sessions_print_what_they_show(page, folder):
    outcome = doctest.testfile(
        str(page), False, encoding="utf-8", optionflags=doctest.NORMALIZE_WHITESPACE
    )
    assert (outcome.failed, outcome.attempted > 0) == (0, True)


@for_pages(lambda page: blocks(page, "python") and page != PAGE["webhooks"])
def test_python_examples_run(page, folder):
    rng = np.random.default_rng(0)
    names = {name: rng.standard_normal(150) for name in ("y", "a", "growth")}
    names |= {"breakline": breakline, "returns": rng.standard_normal(1100)}
    exec("".join(blocks(page, "python")), names)


def test_the_webhook_example_verifies_a_real_message(server):
    with Receiver() as receiver, server.client() as client:
        webhook = receiver.subscribe(client, streams=["none"])
        client.post(f"/v1/webhooks/{webhook['id']}/test").raise_for_status()
        message = receiver.wait()[0]
    names = {"secret": receiver.secret, "body": message.body, "headers": message.headers}
    exec("".join(blocks(PAGE["webhooks"], "python")), names)
    assert names["event"] == message.json()


def test_the_example_bodies_are_accepted(server):
    with server.client() as client:
        for number, body in enumerate(blocks(PAGE["api"], "json")[0].splitlines()):
            stream = f"/v1/streams/body-{number}"
            client.put(stream, json={"regressors": ["a"]})
            assert client.post(f"{stream}/observations", json=json.loads(body)).json()["accepted"]


@for_pages(lambda page: blocks(page, "yaml"))
def test_yaml_examples_parse(page):
    assert all(isinstance(yaml.safe_load(block), dict) for block in blocks(page, "yaml"))


@for_pages(bool)
def test_links_lead_to_a_file_and_heading(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings}


@for_pages(bool)
def test_the_files_and_benchmarks_that_are_named_exist(page):
    text = page.read_text()
    for path in re.findall(r"`((?:app|breakline|examples|migrations|tests)/[\w./-]*)`", text):
        assert (ROOT / path).exists() or path == "app/_migrations", path
    for module in re.findall(r"python -m (benchmarks[\w.]*)", text):
        path = ROOT / module.replace(".", "/")
        assert path.with_suffix(".py").exists() or (path / "__main__.py").exists(), module


def test_the_index_lists_every_page():
    docs = ROOT / "docs"
    listed = re.findall(r"\]\(([\w/-]+\.md)\)", (docs / "README.md").read_text())
    assert {docs / path for path in listed} == set(docs.glob("**/*.md")) - {docs / "README.md"}
