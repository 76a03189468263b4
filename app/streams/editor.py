"""Changes streams inside a transaction that the caller shares, as a yield panel does.

It waits for locks and computes while it holds them, so keep its work small. Requests that carry
observations go through `app.streams.ingest.queue` instead.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Connection

from app.services import Services
from app.streams import definitions
from app.streams.ingest.lock import lock
from app.streams.ingest.submission import Receipt, take_in
from app.streams.ingest.transaction import Transaction
from app.streams.notices import Notice, hand_over
from app.streams.rows import Rows
from app.tables.model import OnLate
from breakline.monitoring.settings import MonitorSettings


class Editor:
    def __init__(self, transaction: Transaction) -> None:
        self._transaction, self._draft = transaction, transaction.draft
        self.connection: Connection = transaction.connection
        self.now = self._draft.now

    def lock(self, names: Iterable[str]) -> None:
        """Takes those of these streams that exist. Name all at once, to rule out deadlocks."""
        if wanted := [name for name in names if name not in self._draft.streams]:
            self._draft.load(lock(self.connection, wanted, wait=True).versions, None)

    def create(self, name: str, settings: MonitorSettings, **details: Any) -> bool:
        """Whether the stream is new. One that exists with another model is a conflict."""
        definition = definitions.Definition(settings, **details)
        if definitions.create(self.connection, {name: definition}):
            return True
        definitions.check_same(self.connection, name, definition)
        return False

    def describe(self, name: str, details: Mapping[str, Any]) -> None:
        self._draft.streams.pop(name, None)
        self._transaction.written.notices += definitions.describe(self.connection, name, details)

    def delete(self, name: str, *, fed_by: str | None = None) -> None:
        self._draft.streams.pop(name, None)
        definitions.delete(self.connection, name, fed_by, self._tell_now)

    def append(
        self,
        name: str,
        rows: Rows,
        on_late: OnLate = "error",
        *,
        fed_by: str | None = None,
        notify: bool = True,
    ) -> Receipt:
        self.lock([name])
        receipt = take_in(self._draft, {name: rows}, on_late, notify=notify, fed_by=fed_by)
        self._transaction.flush()
        return receipt

    def count(self, name: str) -> int:
        return self._draft.stream(name).count

    def _tell_now(self, notice: Notice) -> None:
        written = self._transaction.written
        written.topics |= hand_over(self.connection, [*written.notices, notice])
        written.notices = []


@contextmanager
def editing(services: Services) -> Iterator[Editor]:
    """Takes the place of `database.write()`, and commits when the block ends."""
    with services.database.write() as connection:
        transaction = Transaction(connection)
        yield Editor(transaction)
        transaction.finish()
    transaction.written.announce(services)
