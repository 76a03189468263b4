"""One transaction that locks streams, changes them and commits: the way for all short writes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain

from sqlalchemy import Connection

from app.streams.ingest.commit import Written
from app.streams.ingest.draft import Draft, Task
from app.streams.ingest.lock import Locked, lock
from app.streams.stream import Access


class Transaction:
    def __init__(
        self, connection: Connection, pace: Callable[[float], None] = lambda seconds: None
    ) -> None:
        self.connection = connection
        self.draft = Draft(Access(self._reading, pace))
        self.written = Written()

    def flush(self) -> None:
        """Writes the journal so far."""
        if self.draft.journal:
            self.written.add(self.connection, self.draft.take_journal(), self.draft.now)

    def finish(self) -> None:
        """The last writes before the commit."""
        self.flush()
        self.written.finish(self.connection)

    @contextmanager
    def _reading(self) -> Iterator[Connection]:
        self.flush()
        yield self.connection


def lock_for(connection: Connection, tasks: Sequence[Task], except_for: Iterable[str]) -> Locked:
    """Locks the free streams of these tasks, and creates those that a task wants created."""
    # In the senders' order, in which the streams were probably made and stored.
    names = dict.fromkeys(chain.from_iterable(task.names for task in tasks))
    for name in except_for:
        names.pop(name, None)
    locked = lock(connection, list(names), wait=False)
    wanted = []
    for task in tasks if locked.absent else ():
        if task.new_streams and (absent := [name for name in locked.absent if name in task.names]):
            task.new_streams.create(connection, absent)
            wanted += absent
    if not wanted:
        return locked
    new = lock(connection, list(set(wanted)), wait=False)
    return Locked(locked.versions | new.versions, locked.busy | new.busy, new.absent)
