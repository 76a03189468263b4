import threading
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from app.cli import client
from breakline.errors import BreaklineError


@contextmanager
def service_that_answers(*answers):
    """A loopback server that gives these (status, body) in turn; None drops the connection."""
    remaining = list(answers)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if answer := remaining.pop(0):
                self.send_response(answer[0])
                self.send_header("Retry-After", "0")
                self.end_headers()
                self.wfile.write(answer[1])

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        with closing(client.Service(f"127.0.0.1:{server.server_port}", None)) as service:
            yield service
        server.shutdown()
    assert not remaining


def test_a_busy_or_restarting_service_is_tried_again(monkeypatch):
    monkeypatch.setattr(client, "_FIRST_PAUSE", 0)
    with service_that_answers((429, b""), None, (503, b""), (200, b'{"count": 1}')) as service:
        assert service.call("GET", "/") == {"count": 1}


@pytest.mark.parametrize(
    ("answers", "message"),
    [([(503, b'{"detail": "Down."}')] * 6, "Down"), ([(200, b"<html>")], "not as Breakline does")],
)
def test_it_gives_up_with_the_cause(answers, message):
    with service_that_answers(*answers) as service, pytest.raises(BreaklineError, match=message):
        service.call("GET", "/")
