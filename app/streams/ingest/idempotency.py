"""Idempotency keys: a request that is sent again gets its first answer, and changes nothing."""

import hashlib
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import orjson
from sqlalchemy import Connection, select

from app.database import now
from app.database.bulk import insert_columns, one_of
from app.errors import Invalid
from app.streams.ingest.lock import Busy
from app.streams.models import idempotency_keys
from app.streams.stream import Access, Stream

_KEY = re.compile(r"[ -~]{1,255}")
_ANSWERED = select(idempotency_keys).where(one_of(idempotency_keys.c.key, "keys"))


@dataclass(frozen=True, slots=True)
class Key:
    text: str
    #: A digest of the request, to tell a retry from another use of the key.
    fingerprint: str
    #: The stream in the request's path; None when each row names its own.
    stream: str | None


def read_key(
    header: str | None, stream: str | None, body: bytes, parameters: Sequence[tuple[str, str]]
) -> Key | None:
    if header is None:
        return None
    if not _KEY.fullmatch(header):
        raise Invalid("Idempotency-Key must be 1 to 255 printable ASCII characters.")
    digest = hashlib.sha256(ascii(sorted(parameters)).encode())
    digest.update(body)
    return Key(header, digest.hexdigest()[:32], stream)


class Answers:
    """The answers under the keys of one transaction.

    Make it once the streams are held, so that a retry which races its original finds that key.
    """

    def __init__(
        self, access: Access, streams: Mapping[str, Stream], keys: Iterable[Key | None]
    ) -> None:
        self._streams = streams
        self._known: dict[str, tuple[str, Any]] = {}
        self._new: list[str] = []
        if wanted := [self._scoped(key) for key in keys if key]:
            with access.read() as connection:
                for row in connection.execute(_ANSWERED, {"keys": wanted}):
                    self._known[row.key] = row.fingerprint, orjson.Fragment(row.answer)

    def once(self, key: Key | None, run: Callable[[], Any]) -> Any:
        """What `run` answers, or the JSON that it answered before."""
        if key is None:
            return run()
        if (scoped := self._scoped(key)) not in self._known:
            self._known[scoped] = key.fingerprint, run()
            self._new.append(scoped)
        fingerprint, answer = self._known[scoped]
        if fingerprint != key.fingerprint:
            raise Invalid(
                "This Idempotency-Key was used for a different request; give each request its own."
            )
        return answer

    def write(self, connection: Connection) -> None:
        """Call it after the journal is written, when the answers hold their alarms."""
        if not self._new:
            return
        columns = {
            "key": self._new,
            "fingerprint": [self._known[key][0] for key in self._new],
            "answer": [orjson.dumps(self._known[key][1]).decode() for key in self._new],
            "created_at": [now()] * len(self._new),
        }
        if insert_columns(connection, idempotency_keys, columns, if_absent=True) < len(self._new):
            # Another replica has just used the key for other streams. The next attempt sees that.
            raise Busy(list(self._streams) or [""])

    def _scoped(self, key: Key) -> str:
        if key.stream is None:
            return f"0 {key.text}"
        # By id, so that the keys of a deleted stream mean nothing to a new one of the same name.
        stream = self._streams.get(key.stream)
        return f"{stream.id if stream else None} {key.text}"
