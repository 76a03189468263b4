"""A webhook receiver on loopback, for tests and benchmarks."""

import json
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from standardwebhooks import Webhook

from tests.servers import wait_until

#: The setting that lets a service reach a receiver.
ALLOW_LOOPBACK = {"webhook_allow": "127.0.0.1"}


@dataclass(frozen=True)
class Message:
    path: str
    headers: dict
    body: bytes
    #: By time.perf_counter().
    received_at: float

    @property
    def id(self):
        return self.headers["webhook-id"]

    def json(self):
        return json.loads(self.body)


class Receiver:
    """Records every POST. `answer(message)` gives the status, or (status, headers, body)."""

    def __init__(self, answer=lambda message: 204):
        self.answer = answer
        self.messages = []
        self.secret = None
        self._server = _Server(("127.0.0.1", 0), _Handler)
        self._server.receiver = self
        self.port = self._server.server_port
        self.url = f"http://127.0.0.1:{self.port}/hook"

    def subscribe(self, client, **fields):
        """Creates a webhook to this receiver, keeps its secret, and returns it."""
        response = client.post("/v1/webhooks", json={"url": self.url} | fields)
        assert response.status_code == 201, response.text
        self.secret = response.json()["secret"]
        return response.json()

    def wait(self, count=1, seconds=60):
        """The messages so far, once there are `count`."""
        wait_until(lambda: len(self.messages) >= count, seconds, f"{count} webhook messages")
        return list(self.messages)

    def events(self, count=0, seconds=60):
        """The bodies, each verified against the secret, once there are `count`."""
        verifier = Webhook(self.secret)
        return [verifier.verify(m.body, m.headers) for m in self.wait(count, seconds)]

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self._server.shutdown()
        self._server.server_close()


class _Server(ThreadingHTTPServer):
    request_queue_size = 128


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self):
        # Tests kill senders, and senders hang up on long answers.
        with suppress(ConnectionError):
            super().handle()

    def do_POST(self):
        length = int(self.headers["content-length"])
        body = self.rfile.read(length)
        if len(body) < length:
            raise ConnectionResetError
        headers = {name.lower(): value for name, value in self.headers.items()}
        message = Message(self.path, headers, body, time.perf_counter())
        self.server.receiver.messages.append(message)
        answer = self.server.receiver.answer(message)
        status, headers, body = (answer, {}, b"") if isinstance(answer, int) else answer
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | headers).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass
