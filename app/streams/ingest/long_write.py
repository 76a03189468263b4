"""Runs a task that would hold others up: it claims its streams, and computes in no transaction."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from app.database import OUTAGES, Database, now
from app.errors import Unavailable
from app.records import SECOND, after
from app.services import Services
from app.streams.copies import Copies
from app.streams.ingest import lock
from app.streams.ingest.commit import Written
from app.streams.ingest.draft import Draft, Task
from app.streams.ingest.idempotency import Answers
from app.streams.ingest.transaction import lock_for
from app.streams.stream import Access


def write_long(
    services: Services, copies: Copies, task: Task, waited: float, may_go_on: Callable[[], bool]
) -> Any:
    """The task's answer, once it is committed."""
    database = services.database.for_work("long_writes")
    with database.write() as connection:
        locked = lock_for(connection, [task], ())
        task.wait_for_streams(locked.busy, waited)
        claim = _Claim(database, list(locked.versions), lock.claim(connection, locked.versions))

    def pace(seconds: float) -> None:
        if not may_go_on():
            raise _Abandoned
        claim.keep()

    draft, written = Draft(Access(database.read, pace)), Written()
    try:
        draft.busy = locked.busy
        draft.load(locked.versions, copies)
        answers = Answers(draft.access, draft.streams, [task.key])
        answer = answers.once(task.key, lambda: task.run(draft))
        with database.write() as connection:
            # Before any row is touched, since what was read may no longer be so.
            current = lock.lock(connection, list(draft.streams), wait=True).versions
            if current != locked.versions:
                raise lock.Busy(task.names, lock.CLAIM_PATIENCE)
            written.add(connection, draft.take_journal(), draft.now)
            answers.write(connection)
            lock.change_claim(connection, claim.ids, claim.until, None)
            written.finish(connection)
    except Exception as error:
        claim.give_up()
        if isinstance(error, _Abandoned):
            raise Unavailable("The request was given up; nothing was stored.") from None
        raise
    copies.keep(draft.streams.values(), list(written.streams.values()))
    written.announce(services)
    return answer


class _Abandoned(Exception):
    """Nobody waits for the answer any more."""


class _Claim:
    def __init__(self, database: Database, ids: list[int], until: int) -> None:
        self._database, self.ids, self.until = database, ids, until

    def keep(self) -> None:
        if self.until - now() < lock.CLAIM_SECONDS * SECOND / 2:
            self._change(after(lock.CLAIM_SECONDS))

    def give_up(self) -> None:
        # Without the database it lapses by itself.
        with suppress(*OUTAGES):
            self._change(None)

    def _change(self, until: int | None) -> None:
        with self._database.write() as connection:
            lock.change_claim(connection, self.ids, self.until, until)
        self.until = until or 0
