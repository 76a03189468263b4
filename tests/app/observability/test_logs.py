import io
import json
import logging

import pytest

from app.observability import middleware
from app.observability.logs import JsonFormatter, TextFormatter, redact


@pytest.fixture
def backend():
    return "sqlite"


@pytest.fixture
def lines(caplog):
    """Reads what has been logged, as the service would write it."""
    caplog.set_level(logging.INFO, "app")
    handler = logging.StreamHandler(io.StringIO())
    handler.setFormatter(JsonFormatter())
    logging.getLogger("app").addHandler(handler)
    yield lambda: [json.loads(line) for line in handler.stream.getvalue().splitlines()]
    logging.getLogger("app").removeHandler(handler)


@pytest.mark.parametrize(
    "text",
    [
        "Authorization: Bearer blk_0123_SECRET",
        "key whsec_ab+SECRET/cd=",
        "POST https://hooks.slack.test/services/T1/SECRET failed",
        "(wh_1, https://a.test?token=SECRET, json)",
        "postgresql+psycopg://me:SECRET@db:5432/breakline",
        "postgresql://me:SECRET/unescaped@db/breakline",
        "redis://:p@SECRET@redis:6379",
        "host=db password=SECRET user=me",
    ],
)
def test_secrets_are_taken_out_of_any_text(text):
    assert "SECRET" not in redact(text)


def test_the_host_of_a_url_is_kept():
    assert redact("on http://127.0.0.1:8000 now") == "on http://127.0.0.1:8000 now"
    assert redact("https://me:pw@a.test/b") == "https://a.test/[hidden]"


def test_a_line_break_in_a_field_cannot_forge_a_record():
    record = logging.makeLogRecord(
        {"name": "a", "msg": "request", "levelname": "INFO", "path": "/a\nb\ud800"}
    )
    for formatter in (JsonFormatter(), TextFormatter()):
        assert b"\n" not in formatter.format(record).encode()


def test_a_request_keeps_or_is_given_an_id_that_the_log_shows(client, lines):
    sent = [{"X-Request-ID": "trace-7"}, {"X-Request-ID": "not usable"}, {}]
    ids = [client.get("/v1/jobs?limit=5", headers=h).headers["x-request-id"] for h in sent]
    client.get("/healthz")
    assert ids[0] == "trace-7"
    assert len({*ids, "not usable"}) == 4
    assert [(line["request_id"], line["path"], line["status"]) for line in lines()] == [
        (id, "/v1/jobs", 200) for id in ids
    ]


def test_a_crash_is_logged_under_the_id_that_the_answer_gives(client, lines):
    @client.app.get("/v1/crash")
    def crash():
        raise RuntimeError("near whsec_SECRET")

    response = client.get("/v1/crash")
    assert response.status_code == 500
    assert response.headers["x-request-id"] in response.json()["detail"]
    assert lines()[0]["request_id"] == response.headers["x-request-id"]
    assert lines()[0]["exception"].endswith("RuntimeError: near whsec_[hidden]")


def test_a_flood_is_counted_rather_than_logged():
    budget = middleware._LineBudget()
    assert sum(budget.take(10.0) for _ in range(80)) == middleware.LINES_A_SECOND
    assert budget.unlogged == 80 - middleware.LINES_A_SECOND
    assert budget.take(11.0)
