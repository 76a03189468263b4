"""A limit on headers. uvicorn's fast parser has none, and it runs before any key is checked."""

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

MAX_HEADER_BYTES = 64 * 1024


class BoundedHeadersProtocol(HttpToolsProtocol):
    #: Bytes since the parser last came to the end of a head, or to a piece of a body.
    _unparsed = 0

    def data_received(self, data: bytes) -> None:
        # A head that is too large may arrive whole, so the parser gets only what has room.
        while data and not self.transport.is_closing():
            room = MAX_HEADER_BYTES - self._unparsed
            if not room:
                self.send_400_response(f"The headers are larger than {MAX_HEADER_BYTES} bytes.")
                return
            piece, data = data[:room], data[room:]
            self._unparsed += len(piece)
            super().data_received(piece)

    def on_headers_complete(self) -> None:
        self._unparsed = 0
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._unparsed = 0
        super().on_body(body)
