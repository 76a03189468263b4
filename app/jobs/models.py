"""Jobs. The row is the job; a broker's message only points at it."""

from sqlalchemy import (
    BigInteger,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
)

from app.database import Json, metadata

jobs = Table(
    "jobs",
    metadata,
    Column("id", Text, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("state", Text, nullable=False),
    Column("progress", Double, nullable=False),
    # Counts claims. A worker whose number is no longer the last has lost its lease.
    Column("attempts", Integer, nullable=False),
    # Runs that ended with their process; a job that keeps killing its worker must stop.
    Column("crashes", Integer, nullable=False),
    # Running: when its worker is taken for dead. Queued: when the broker is taken to have lost it.
    Column("lease_until", BigInteger, nullable=False),
    Column("key_id", Text),
    Column("error", Json),
    Column("created_at", BigInteger, nullable=False),
    Column("started_at", BigInteger),
    Column("finished_at", BigInteger),
    Index(None, "state", "id"),
)

# Apart from the job, because SQLite rewrites a whole row to change its progress.
job_documents = Table(
    "job_documents",
    metadata,
    Column("job_id", ForeignKey(jobs.c.id, ondelete="CASCADE"), primary_key=True),
    # JSON: the payload until the job has succeeded, then the result.
    Column("document", LargeBinary, nullable=False),
)
