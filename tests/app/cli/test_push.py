"""Against a real server, on a port of this module's own."""

import socket
import uuid

import pytest

from tests import servers
from tests.app.cli.running import breakline, shifted

KEY = "k" * 40


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("push")
    database = f"sqlite:///{folder / 'breakline.db'}"
    with servers.Breakline(folder, "serve", database_url=database, admin_key=KEY) as running:
        yield running


@pytest.fixture
def stream():
    return uuid.uuid4().hex


@pytest.fixture
def push(server, stream, tmp_path):
    def run(lines, *arguments):
        path = tmp_path / "data.csv"
        path.write_text("".join(lines))
        target = ["--url", server.url, "--key", KEY, "--stream", stream]
        return breakline("push", path, *target, *arguments)

    return run


@pytest.fixture
def stored(server, stream):
    def values():
        with server.client() as client:
            path = client.get(f"/v1/streams/{stream}/path", headers={"X-API-Key": KEY})
        return path.json()["y"]

    return values


def counts(outcome):
    answer = outcome.json()
    return [answer[name] for name in ("accepted", "duplicates", "revised", "count")]


def test_a_file_can_be_pushed_again_as_it_grows_and_is_revised(push, stored):
    options = ["--create", "--training", 50, "--batch-size", 64, "--json"]
    assert counts(push(shifted(120), *options)) == [120, 0, 0, 120]
    assert counts(push(shifted(120), *options)) == [0, 120, 0, 120]
    grown = push(shifted(), "--fail-on-alarm")
    assert grown.code == 3
    assert "80 new, 120 already there" in grown.out
    assert "starting at 2012-07" in grown.out

    revised = shifted()
    revised[70] = revised[70].split(",")[0] + ",0.125\n"
    refused = push(revised, "--on-late", "error", "--batch-size", 64)
    assert "Line 71" in refused.err
    assert "The first 64 rows arrived" in refused.err
    assert counts(push(revised, "--create", "--json", "--fail-on-alarm")) == [1, 199, 1, 200]
    assert stored() == [float(line.split(",")[1]) for line in revised[1:]]


def test_a_file_without_times_is_matched_by_position_and_never_overwrites_unasked(push, stored):
    lines = [f"{i % 7}\n" for i in range(1100)]
    assert counts(push(lines[:999], "--create", "--json")) == [999, 0, 0, 999]
    assert counts(push(lines, "--json", "--batch-size", 1000)) == [101, 999, 0, 1100]
    assert "--append" in push(["9\n"]).err
    assert stored()[0] == 0


def test_append_adds_another_file_once(push, stored):
    for lines in (["1\n", "2\n"], ["3\n", "3\n"], ["3\n", "3\n"]):
        assert push(lines, "--create", "--append", "--batch-size", 1).code == 0
    assert stored() == [1, 2, 3, 3]


def test_an_existing_streams_regressors_are_found_in_the_file(push, stored):
    assert push(["t,units,price\n1,5,2\n"], "--create", "--x", "price").code == 0
    assert counts(push(["T,PRICE,units\n1,2,5\n2,3,6\n"], "--json")) == [1, 1, 0, 2]
    assert stored() == [5, 6]


def test_a_bad_file_creates_nothing(push):
    assert "Line 3" in push(["y\n1\nx\n2\n"], "--create").err
    assert "Add --create" in push(["y\n1\n"]).err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--training", 30], "add --create"),
        (["--key", "wrong"], "BREAKLINE_API_KEY"),
        (["--stream", "a b/../c", "--create"], "not a stream's name"),
        (["--url", "ftp://"], "--url must be"),
    ],
)
def test_mistakes_are_explained(push, arguments, message):
    outcome = push(shifted(5), *arguments)
    assert outcome.code == 1
    assert message in outcome.err


def test_another_model_for_an_existing_stream_is_refused(push):
    assert push(shifted(5), "--create", "--training", 30).code == 0
    assert "training" in push(shifted(5), "--create", "--training", 40).err


def test_a_service_that_is_down_is_named(push):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
        assert f"Cannot reach {url}" in push(shifted(5), "--url", url).err


def test_a_recovery_is_printed_once_also_when_an_earlier_run_raised_the_alarm(push):
    lines = ["ms\n", *(f"{100 + row * 7 % 5 + 900 * (100 <= row < 130)}\n" for row in range(170))]
    first = push(lines[:120], "--create", "--mode", "auto")
    assert ("1 alarm" in first.out, "Back to normal" in first.out) == (True, False)
    assert push(lines).out.count("Back to normal") == 1
    assert "Back to normal" not in push(lines).out


def test_a_stream_that_has_only_trained_warns_and_names_auto_mode(push):
    outcome = push(shifted(40), "--create", "--fail-on-alarm")
    assert (outcome.code, "With --mode auto" in outcome.err) == (0, True)
