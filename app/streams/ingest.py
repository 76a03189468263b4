"""Requests that carry observations, and what makes them safe to send twice."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import orjson
from sqlalchemy import select

from app.database.bulk import insert_columns, one_of
from app.errors import Invalid
from app.streams.ledger import Ledger, Receipt
from app.streams.models import idempotency_keys
from app.streams.rows import Rows
from app.tables.model import OnLate, Report

_COUNTS = ("accepted", "duplicates", "skipped", "late", "revised")
_ANSWERED = select(idempotency_keys).where(one_of(idempotency_keys.c.key, "keys"))


@dataclass(slots=True)
class Submission:
    batches: Mapping[str, Rows]
    on_late: OnLate
    #: The stream in the request's path; None when each row names its own.
    stream: str | None
    #: What the reader did to a file before its rows got here.
    report: Report | None = None
    key: str | None = None
    #: A digest of the request, to tell a retry from another use of the key.
    fingerprint: str = ""


class Ingest:
    """Applies the submissions that share one transaction."""

    def __init__(self, ledger: Ledger, submissions: Sequence[Submission]) -> None:
        self._ledger = ledger
        # With the streams locked first, a retry that races its original finds the original's key.
        ledger.lock({name for submission in submissions for name in submission.batches})
        self._answered: dict[str, tuple[str, str]] = {}
        self._new_keys: list[str] = []
        if keys := [self._scoped(s) for s in submissions if s.key is not None]:
            for row in ledger.connection.execute(_ANSWERED, {"keys": keys}):
                self._answered[row.key] = row.fingerprint, row.answer

    def apply(self, submission: Submission) -> bytes:
        """The answer's body."""
        if submission.key is None:
            return self._append(submission)
        key = self._scoped(submission)
        if key not in self._answered:
            self._answered[key] = submission.fingerprint, self._append(submission).decode()
            self._new_keys.append(key)
        fingerprint, answer = self._answered[key]
        if fingerprint != submission.fingerprint:
            raise Invalid(
                "This Idempotency-Key was used for a different request; give each request its own."
            )
        return answer.encode()

    def finish(self) -> None:
        if keys := self._new_keys:
            fingerprints, answers = zip(*(self._answered[key] for key in keys), strict=True)
            columns = {"key": keys, "fingerprint": fingerprints, "answer": answers}
            created = {"created_at": [self._ledger.now] * len(keys)}
            insert_columns(self._ledger.connection, idempotency_keys, columns | created)

    def _scoped(self, submission: Submission) -> str:
        if submission.stream is None:
            return f"0 {submission.key}"
        # By id, so that the keys of a deleted stream mean nothing to a new one of the same name.
        stream = self._ledger.locked.get(submission.stream)
        return f"{stream.id if stream else None} {submission.key}"

    def _append(self, submission: Submission) -> bytes:
        receipts = {
            name: self._ledger.append(name, rows, submission.on_late)
            for name, rows in submission.batches.items()
        }
        if submission.stream is None:
            return orjson.dumps(_combined(receipts))
        receipt = receipts[submission.stream]
        if (report := submission.report) is None:
            return orjson.dumps(receipt)
        receipt.duplicates += report.duplicates
        receipt.late += report.conflicts
        receipt.skipped += report.skipped + report.conflicts
        return orjson.dumps(asdict(receipt) | {"file": report.to_dict()})


def _combined(receipts: Mapping[str, Receipt]) -> dict[str, Any]:
    return {
        **{name: sum(getattr(r, name) for r in receipts.values()) for name in _COUNTS},
        "alarms": [alarm for receipt in receipts.values() for alarm in receipt.alarms],
        "streams": {name: {"count": r.count, "state": r.state} for name, r in receipts.items()},
    }
