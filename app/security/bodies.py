"""Reads a request's body within the limits on size, time and nesting."""

import asyncio
import gzip
import io
import zlib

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
from app.security.nesting import MAX_DEPTH, nests_too_deep

UPLOAD_SECONDS = 120
#: The bodies in memory at one time may add up to this many of the largest allowed.
BODIES_IN_MEMORY = 8

_MEGABYTE = 1 << 20
_CHECKED_ON_THE_LOOP = 1 << 18


class TooSlow(ServiceError):
    status = 408


class BodyBudget:
    """The bytes that all requests of a process hold between them."""

    def __init__(self, limit_mb: float) -> None:
        self.limit_mb = limit_mb
        self.limit = int(limit_mb * _MEGABYTE)
        self.free = BODIES_IN_MEMORY * self.limit


class Body:
    """One request's body. Once read, `receive` hands it to the application."""

    __slots__ = ("_budget", "_data", "_held", "_receive")

    def __init__(self, receive: Receive, budget: BodyBudget) -> None:
        self._receive = receive
        self._budget = budget
        self._held = 0
        self._data: bytes | None = None

    async def read(self, headers: dict[bytes, bytes]) -> int:
        """The size of the body, once inflated."""
        self._check_size(int(headers.get(b"content-length", 0)))
        encoding = headers.get(b"content-encoding", b"identity").lower()
        if encoding not in (b"identity", b"gzip"):
            raise UnsupportedMediaType("Content-Encoding must be gzip, or absent.")
        message = await self._receive()
        data = self._hold(message)
        if message.get("more_body"):
            data = await self._read_rest(data)
        if encoding == b"gzip":
            data = await self._inflate(data)
        if b"json" in headers.get(b"content-type", b"") or data[:64].lstrip()[:1] in (b"[", b"{"):
            small = len(data) < _CHECKED_ON_THE_LOOP
            if nests_too_deep(data) if small else await asyncio.to_thread(nests_too_deep, data):
                raise Invalid(f"The JSON nests more than {MAX_DEPTH} levels deep; flatten it.")
        self._data = data
        return len(data)

    async def receive(self) -> Message:
        if self._data is None:
            return await self._receive()
        data, self._data = self._data, None
        return {"type": "http.request", "body": data, "more_body": False}

    def release(self) -> None:
        self._budget.free += self._held

    def _hold(self, message: Message) -> bytes:
        if message["type"] == "http.disconnect":
            raise ClientDisconnect
        chunk = message.get("body", b"")
        self._resize(self._held + len(chunk))
        return chunk

    def _resize(self, size: int) -> None:
        self._check_size(size)
        if size - self._held > self._budget.free:
            raise Unavailable("Too many large requests are under way; retry shortly.")
        self._budget.free -= size - self._held
        self._held = size

    def _check_size(self, size: int) -> None:
        if size > self._budget.limit:
            raise TooLarge(
                f"The body is larger than the limit of {self._budget.limit_mb:g} MB, counted "
                "after decompression; send it in parts."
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
                while piece := await asyncio.to_thread(file.read, _MEGABYTE):
                    self._resize(len(data) + len(piece))
                    data += piece
        except (OSError, EOFError, zlib.error):
            raise BadRequest("The body is not valid gzip, though its header says so.") from None
        return bytes(data)
