"""Reads a request's body within the limits on size, time and shape."""

import asyncio
import gzip
import io
import math
import zlib
from dataclasses import dataclass

import cramjam
from starlette.requests import ClientDisconnect
from starlette.types import Message, Receive

from app.errors import (
    BadRequest,
    Invalid,
    ServiceError,
    TooLarge,
    Unavailable,
    UnsupportedMediaType,
)
from app.pools import Pool
from app.security.json_shape import MAX_DEPTH, measure

UPLOAD_SECONDS = 120
#: So much of each body is outside the budget, so that large uploads cannot crowd out small ones.
UNCOUNTED_BYTES = 1 << 15

_MEGABYTE = 1 << 20
_CHECKED_ON_THE_LOOP = 1 << 18
_TAKES_SNAPPY = "/v1/prometheus/write"
# These parse JSON only if the header says so. Protobuf can begin just as JSON does.
_TAKE_PROTOBUF = (_TAKES_SNAPPY, "/v1/metrics")


class TooSlow(ServiceError):
    status = 408


@dataclass(frozen=True, kw_only=True)
class BodyLimits:
    #: Where it is lower than BREAKLINE_MAX_BODY_MB.
    megabytes: float = math.inf
    #: Of JSON: objects and arrays, and values of any type.
    containers: int | None = None
    values: int | None = None
    #: The bodies in memory at one time may add up to this many of the largest allowed.
    in_memory: int


class BodyBudget:
    """The bytes that the requests of one kind hold between them."""

    def __init__(self, limits: BodyLimits, max_body_mb: float) -> None:
        self.limits = limits
        self.limit_mb = min(limits.megabytes, max_body_mb)
        self.limit = int(self.limit_mb * _MEGABYTE)
        self.free = limits.in_memory * self.limit


class Body:
    """One request's body. Once read, `receive` hands it to the application."""

    __slots__ = ("_budget", "_data", "_held", "_pool", "_receive")

    def __init__(self, receive: Receive, budget: BodyBudget, pool: Pool) -> None:
        self._pool = pool
        self._receive = receive
        self._budget = budget
        self._held = 0
        self._data: bytes | None = None

    async def read(self, headers: dict[bytes, bytes], path: str) -> int:
        """The size of the body, once inflated."""
        self._check_size(int(headers.get(b"content-length", 0)))
        encoding = headers.get(b"content-encoding", b"identity").lower()
        usual = b"snappy" if path == _TAKES_SNAPPY else b"gzip"
        if encoding not in (b"identity", b"gzip", usual):
            raise UnsupportedMediaType(f"Content-Encoding must be {usual.decode()}, or absent.")
        message = await self._receive()
        data = self._hold(message)
        if message.get("more_body"):
            data = await self._read_rest(data)
        if encoding == b"gzip":
            data = await self._inflate(data)
        elif encoding == b"snappy":
            data = await self._unsnap(data)
        looks_like_json = data[:64].lstrip()[:1] in (b"[", b"{") and path not in _TAKE_PROTOBUF
        if looks_like_json or b"json" in headers.get(b"content-type", b"").lower():
            if len(data) < _CHECKED_ON_THE_LOOP:
                _check_shape(data, self._budget.limits)
            else:
                await self._pool.run(_check_shape, data, self._budget.limits)
        self._data = data
        return len(data)

    async def receive(self) -> Message:
        if self._data is None:
            return await self._receive()
        data, self._data = self._data, None
        return {"type": "http.request", "body": data, "more_body": False}

    def release(self) -> None:
        self._resize(0)

    def _hold(self, message: Message) -> bytes:
        if message["type"] == "http.disconnect":
            raise ClientDisconnect
        chunk = message.get("body", b"")
        self._resize(self._held + len(chunk))
        return chunk

    def _resize(self, size: int) -> None:
        self._check_size(size)
        more = max(size, UNCOUNTED_BYTES) - max(self._held, UNCOUNTED_BYTES)
        if more > self._budget.free:
            raise Unavailable("Too many large requests are under way; retry shortly.")
        self._budget.free -= more
        self._held = size

    def _check_size(self, size: int) -> None:
        if size > self._budget.limit:
            raise TooLarge(
                f"The body is larger than this route's limit of {self._budget.limit_mb:g} MB, "
                "counted after decompression; send less, or send it in parts."
            )

    async def _read_rest(self, first: bytes) -> bytes:
        data, more = bytearray(first), True
        try:
            async with asyncio.timeout(UPLOAD_SECONDS):
                while more:
                    message = await self._receive()
                    data += self._hold(message)
                    more = message.get("more_body", False)
        except TimeoutError:
            raise TooSlow(
                f"The body did not arrive within {UPLOAD_SECONDS} seconds; send it in parts."
            ) from None
        return bytes(data)

    async def _inflate(self, compressed: bytes) -> bytes:
        data = bytearray()
        try:
            with gzip.GzipFile(fileobj=io.BytesIO(compressed)) as file:
                # A piece at a time, so that a bomb is refused before it has filled the memory.
                while piece := await self._pool.run(file.read, _MEGABYTE):
                    self._resize(len(data) + len(piece))
                    data += piece
        except (OSError, EOFError, zlib.error):
            raise BadRequest("The body is not valid gzip, though its header says so.") from None
        return bytes(data)

    async def _unsnap(self, compressed: bytes) -> bytes:
        try:
            # The block states its size, so a bomb is refused unopened.
            self._resize(cramjam.snappy.decompress_raw_len(compressed))
            return bytes(await self._pool.run(cramjam.snappy.decompress_raw, compressed))
        except cramjam.DecompressionError:
            raise BadRequest(
                "The body is not in snappy's block format, though its header says snappy."
            ) from None


def _check_shape(data: bytes, limits: BodyLimits) -> None:
    if len(data) < 1024 and data.count(b"[") + data.count(b"{") <= MAX_DEPTH:
        return
    shape = measure(data, count_commas=limits.values is not None)
    if shape.depth > MAX_DEPTH:
        raise Invalid(f"The JSON nests more than {MAX_DEPTH} levels deep; flatten it.")
    if limits.containers and shape.containers > limits.containers:
        raise TooLarge(
            f"The JSON has {shape.containers:,} objects and arrays, and this route's limit is "
            f"{limits.containers:,}. Send fewer rows, or send them as columns."
        )
    if limits.values and shape.containers + shape.commas > limits.values:
        raise TooLarge(f"The JSON has more than this route's limit of {limits.values:,} values.")
