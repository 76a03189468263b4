"""A limit on headers. uvicorn's fast parser has none, and it runs before any key is checked."""

import asyncio
from typing import Any, cast

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

MAX_HEADER_BYTES = 64 * 1024


class _OnePacket:
    """A transport that sends a 200's head together with its body, which saves a system call."""

    def __init__(self, transport: asyncio.Transport) -> None:
        self._transport = transport
        self._head: bytes | None = None

    def write(self, data: bytes) -> None:
        if self._head is None and data.startswith(b"HTTP/1.1 200"):
            self._head = data
        elif self._head:
            self._transport.write(self._head + data)
            self._head = b""
        else:
            self._transport.write(data)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)


class BoundedHeadersProtocol(HttpToolsProtocol):
    _unparsed = 0

    def data_received(self, data: bytes) -> None:
        self._unparsed += len(data)
        super().data_received(data)
        if self._unparsed > MAX_HEADER_BYTES and not self.transport.is_closing():
            self.send_400_response(f"The headers are larger than {MAX_HEADER_BYTES} bytes.")

    def on_headers_complete(self) -> None:
        self._unparsed = 0
        super().on_headers_complete()
        # The answer to a POST always goes on to a body, as that to a HEAD does not.
        if self.cycle is not None and self.scope["method"] == "POST":
            self.cycle.transport = cast(asyncio.Transport, _OnePacket(self.transport))

    def on_body(self, body: bytes) -> None:
        self._unparsed = 0
        super().on_body(body)
