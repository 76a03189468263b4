"""One signed HTTP attempt. It reports what happened; the caller decides about retries."""

import asyncio
import base64
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from ipaddress import ip_address

import httpcore
import httpx
from standardwebhooks import Webhook

from app.alerts.guard import AddressGuard, ForbiddenAddressError

#: How much of a receiver's answer is read and kept.
RESPONSE_LIMIT = 1024


@dataclass(frozen=True, slots=True, kw_only=True)
class Outcome:
    seconds: float
    status: int | None = None
    response: str | None = None
    #: None when the receiver accepted the message.
    error: str | None = None
    #: The wait that the receiver asked for, in seconds.
    retry_after: float | None = None


class _GuardedBackend(httpcore.AsyncNetworkBackend):
    """Opens sockets only to addresses that the guard has just permitted."""

    def __init__(self, guard: AddressGuard, network: httpcore.AsyncNetworkBackend) -> None:
        self._guard = guard
        self._network = network

    async def connect_tcp(
        self,
        host: str,
        port: int,
        timeout: float | None = None,
        local_address: str | None = None,
        socket_options: Iterable[httpcore.SOCKET_OPTION] | None = None,
    ) -> httpcore.AsyncNetworkStream:
        *others, last = await self._guard.addresses(host)
        for address in others:
            try:
                return await self._connect(address, port, timeout)
            except (httpcore.ConnectError, httpcore.ConnectTimeout):
                continue
        return await self._connect(last, port, None)

    async def _connect(
        self, address: str, port: int, timeout: float | None
    ) -> httpcore.AsyncNetworkStream:
        stream = await self._network.connect_tcp(address, port, timeout)
        peer = ip_address(stream.get_extra_info("server_addr")[0])
        if not self._guard.permits(peer):
            await stream.aclose()
            raise ForbiddenAddressError(peer)
        return stream


class Sender:
    """Uses httpcore, the layer under httpx, because only there can the connection be checked.
    It follows no redirect, reads no proxy setting and inflates no answer."""

    def __init__(
        self,
        guard: AddressGuard,
        timeout: float,
        network: httpcore.AsyncNetworkBackend | None = None,
    ) -> None:
        self._timeout = timeout
        self._pool = httpcore.AsyncConnectionPool(
            ssl_context=httpx.create_ssl_context(),
            max_connections=None,
            max_keepalive_connections=64,
            # Shorter than common servers' own, so that a reused connection is rarely dead.
            keepalive_expiry=2.0,
            network_backend=_GuardedBackend(guard, network or httpcore.AnyIOBackend()),
        )

    async def close(self) -> None:
        await self._pool.aclose()

    async def send(self, url: str, message_id: str, body: bytes, secrets: Sequence[str]) -> Outcome:
        started = time.monotonic()
        status = retry_after = error = None
        answer = b""
        target = httpx.URL(url)
        try:
            async with (
                asyncio.timeout(self._timeout),
                self._pool.stream(
                    "POST",
                    httpcore.URL(
                        scheme=target.raw_scheme,
                        host=target.raw_host,
                        port=target.port,
                        target=target.raw_path,
                    ),
                    headers=_headers(target, message_id, body, secrets),
                    content=body,
                    # An address that never answers leaves time to try the host's next one.
                    extensions={"timeout": {"connect": self._timeout / 3}},
                ) as response,
            ):
                status = response.status
                retry_after = _retry_after(httpx.Headers(response.headers).get("retry-after"))
                async for chunk in response.aiter_stream():
                    answer += chunk
                    if len(answer) > RESPONSE_LIMIT:
                        break
        except (TimeoutError, httpcore.TimeoutException):
            error = f"No answer within {self._timeout:g} seconds."
        except ForbiddenAddressError as forbidden:
            error = str(forbidden)
        except (httpcore.NetworkError, httpcore.ProtocolError, OSError, UnicodeError) as failure:
            error = f"The connection failed: {str(failure)[:200] or type(failure).__name__}"
        seconds = time.monotonic() - started
        if status is None:
            return Outcome(seconds=seconds, error=error)
        # The status decides, even if the rest of the answer never came.
        return Outcome(
            seconds=seconds,
            status=status,
            response=answer[:RESPONSE_LIMIT].decode(errors="replace").replace("\0", "\ufffd"),
            error=_status_error(status),
            retry_after=retry_after,
        )


def _headers(
    target: httpx.URL, message_id: str, body: bytes, secrets: Sequence[str]
) -> dict[bytes | str, bytes | str]:
    now = datetime.now(UTC)
    signatures = (Webhook(secret).sign(message_id, now, body.decode()) for secret in secrets)
    headers: dict[bytes | str, bytes | str] = {
        "host": target.netloc,
        "content-type": "application/json",
        "user-agent": "Breakline",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": " ".join(signatures),
    }
    if target.userinfo:
        credentials = f"{target.username}:{target.password}".encode()
        headers["authorization"] = b"Basic " + base64.b64encode(credentials)
    return headers


def _status_error(status: int) -> str | None:
    if 200 <= status < 300:
        return None
    if 300 <= status < 400:
        return f"The receiver answered {status}. Redirects are not followed: use the final URL."
    return f"The receiver answered {status}."


def _retry_after(header: str | None) -> float | None:
    """Seconds to wait, from a header that gives either seconds or a date."""
    if header is None:
        return None
    if header.isascii() and header.isdigit():
        return float(header)
    try:
        moment = parsedate_to_datetime(header)
        return max(0.0, moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() - time.time())
    except (ValueError, OverflowError):
        return None
