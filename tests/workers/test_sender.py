"""Every connection here goes to a loopback server of the test's own, or to a stand-in network."""

import asyncio
import base64
import socket
import time
from email.utils import formatdate
from ipaddress import ip_network

import httpcore
import pytest
from standardwebhooks import Webhook

from app.alerts.guard import AddressGuard
from workers.sender import RESPONSE_LIMIT, Sender

pytestmark = pytest.mark.usefixtures("dns")

SECRET = "whsec_" + base64.b64encode(b"s" * 32).decode()
BODY = '{"é": 1}'.encode()


async def attempt(url, allow=("127.0.0.0/8",), timeout=30, network=None):
    sender = Sender(AddressGuard([ip_network(net) for net in allow]), timeout, network)
    try:
        return await sender.send(url, "msg_1", BODY, [SECRET])
    finally:
        await sender.close()


def send(url, **options):
    return asyncio.run(attempt(url, **options))


def send_to_script(head, repeated=b"", **options):
    """Sends to a server that answers `head`, then `repeated` for as long as anybody listens."""

    async def answer(reader, writer):
        await reader.readuntil(BODY)
        writer.write(head)
        while repeated and not writer.is_closing():
            writer.write(repeated)
            await asyncio.sleep(0.01)
        writer.close()

    async def main():
        async with await asyncio.start_server(answer, "127.0.0.1", 0) as server:
            return await attempt(
                f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}", **options
            )

    return asyncio.run(main())


class StandInNetwork(httpcore.AsyncNetworkBackend):
    """Opens no socket. Every connection claims to have reached `peer`."""

    def __init__(self, peer):
        self.asked, self.written = [], []
        self._peer = peer

    async def connect_tcp(self, host, port, timeout=None, **options):
        self.asked.append(host)
        stream = httpcore.AsyncMockStream([b"HTTP/1.1 204 No Content\r\n\r\n"])
        stream.get_extra_info = {"server_addr": (self._peer, port)}.get

        async def write(buffer, timeout=None):
            self.written.append(buffer)

        async def start_tls(ssl_context, server_hostname, timeout):
            self.tls = (server_hostname, ssl_context.check_hostname)
            return stream

        stream.write, stream.start_tls = write, start_tls
        return stream


def test_a_message_is_signed_and_keeps_its_host_query_and_credentials(receiver, dns):
    dns["hooks.test"] = ["127.0.0.1"]
    outcome = send(f"http://me:p%40ss@hooks.test:{receiver.port}/a?b=c")
    assert (outcome.status, outcome.error) == (204, None)
    [message] = receiver.messages
    assert Webhook(SECRET).verify(message.body, message.headers) == {"é": 1}
    assert message.path == "/a?b=c"
    assert message.headers["host"] == f"hooks.test:{receiver.port}"
    assert message.headers["authorization"] == "Basic " + base64.b64encode(b"me:p@ss").decode()


def test_loopback_is_not_reached_unless_allowed(receiver, dns):
    dns["rebound.test"] = ["127.0.0.1"]
    for url in (receiver.url, f"http://rebound.test:{receiver.port}/"):
        assert "BREAKLINE_WEBHOOK_ALLOW" in send(url, allow=()).error
    assert receiver.messages == []


def test_the_connection_goes_to_the_checked_address_and_tls_to_the_name(dns):
    dns["hooks.test"] = ["10.0.0.1", "11.0.0.1"]
    network = StandInNetwork("11.0.0.1")
    assert send("https://hooks.test/", allow=(), network=network).status == 204
    assert network.asked == ["11.0.0.1"]
    assert network.tls == ("hooks.test", True)


def test_nothing_is_written_if_the_peer_turns_out_to_be_private(dns):
    dns["hooks.test"] = ["11.0.0.1"]
    network = StandInNetwork("10.0.0.1")
    assert "10.0.0.1 is a private" in send("http://hooks.test/", allow=(), network=network).error
    assert network.written == []


def test_a_hosts_next_address_is_tried(receiver, dns):
    dns["hooks.test"] = ["127.0.0.2", "127.0.0.1"]
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.2", receiver.port))
        assert send(f"http://hooks.test:{receiver.port}/").status == 204


def test_a_redirect_fails_and_is_not_followed(receiver):
    receiver.answer = lambda message: (307, {"Location": receiver.url + "/elsewhere"}, b"")
    assert "Redirects are not followed" in send(receiver.url).error
    assert len(receiver.messages) == 1


def test_a_proxy_in_the_environment_is_ignored(receiver, monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", receiver.url)
    monkeypatch.delenv("NO_PROXY", raising=False)
    monkeypatch.delenv("no_proxy", raising=False)
    send(receiver.url)
    assert receiver.messages[0].path == "/hook"


def test_retry_after_is_read_as_seconds_or_as_a_date(receiver):
    def asked(header):
        receiver.answer = lambda message: (429, {"Retry-After": header}, b"")
        return send(receiver.url).retry_after

    assert asked("90") == 90
    assert 500 < asked(formatdate(time.time() + 600, usegmt=True)) <= 600
    assert asked(formatdate(0, usegmt=True)) == 0
    assert asked("soon") is asked("-5") is None


def test_an_endless_answer_is_cut_short():
    outcome = send_to_script(b"HTTP/1.1 200 OK\r\n\r\n", b"\0\xff" * 4096, timeout=600)
    assert (outcome.error, outcome.response) == (None, "\ufffd" * RESPONSE_LIMIT)


def test_an_answer_that_drips_runs_out_of_time():
    outcome = send_to_script(b"HTTP/1.1 200 OK\r\nX: ", b"x", timeout=0.3)
    assert outcome.error == "No answer within 0.3 seconds."


@pytest.mark.parametrize("answer", [b"", b"This is not HTTP\r\n\r\n"])
def test_a_broken_answer_is_a_failure(answer):
    assert send_to_script(answer).error.startswith("The connection failed")


def test_an_unknown_name_is_a_failure():
    assert "not known" in send("http://nowhere.test/").error
