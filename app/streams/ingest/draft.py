"""Streams that one writer holds, and the tasks that change them in memory."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from typing import Generic, TypeVar

from app.database import now
from app.streams.copies import Copies
from app.streams.definitions import NewStreams
from app.streams.ingest.idempotency import Key
from app.streams.ingest.journal import Journal
from app.streams.ingest.lock import CLAIM_PATIENCE, Busy
from app.streams.loading import load
from app.streams.names import no_such_stream
from app.streams.stream import Access, Stream
from breakline.errors import BreaklineError

T = TypeVar("T")


class Draft:
    """Nothing that is done to a draft is stored until its journal is committed."""

    def __init__(self, access: Access) -> None:
        self.access = access
        self.now = now()
        self.streams: dict[str, Stream] = {}
        #: Streams that another writer holds, and the seconds that each is worth waiting for.
        self.busy: dict[str, float] = {}
        self.journal = Journal()
        self._written = 0

    @property
    def changes(self) -> int:
        """How many entries the journal has had."""
        return self._written + len(self.journal)

    def stream(self, name: str) -> Stream:
        if name in self.busy or name not in self.streams:
            raise self.why_not(name)
        return self.streams[name]

    def why_not(self, name: str) -> BreaklineError:
        """Why a stream cannot be had."""
        return Busy([name], self.busy[name]) if name in self.busy else no_such_stream(name)

    def load(self, versions: Mapping[int, int], copies: Copies | None) -> None:
        """Adds the streams with these ids and versions."""
        held, redis = (copies.memory.take(versions), copies.redis) if copies else ({}, None)
        missing = []
        for key, version in versions.items():
            if (stream := held.get(key)) and stream.version == version:
                self.streams[stream.name] = stream
            else:
                missing.append(key)
        self.streams.update((s.name, s) for s in load(self.access, missing, redis, held))

    def take_journal(self) -> Journal:
        journal, self.journal = self.journal, Journal()
        self._written += len(journal)
        return journal


class Task(ABC, Generic[T]):
    """A request that changes streams. It may be run more than once, each time on a new draft."""

    #: The streams to lock for it.
    names: Collection[str]
    #: How to create those that do not exist.
    new_streams: NewStreams | None = None
    key: Key | None = None
    #: The most seconds to wait for a busy stream.
    patience: float = CLAIM_PATIENCE

    @property
    def size(self) -> int:
        """How many rows it brings."""
        return 1

    @abstractmethod
    def run(self, draft: Draft) -> T:
        """The answer. Its alarms are filled in by the commit."""

    def wait_for_streams(self, busy: Mapping[str, float], waited: float) -> None:
        """Raises `Busy` while one of its streams is worth waiting for."""
        if busy and (held := {name: busy[name] for name in self.names if name in busy}):
            patience = min(self.patience, *held.values())
            if waited < patience:
                raise Busy(held, patience)
