"""The tables of streams. Instants are microseconds since 1970 UTC."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
    false,
    text,
)

from app.database import Id, Json, Name, metadata, partial_index


def _stream_id(*, primary_key: bool = True) -> Column[int]:
    owner = ForeignKey("streams.id", ondelete="CASCADE")
    return Column("stream_id", BigInteger, owner, primary_key=primary_key, nullable=False)


streams = Table(
    "streams",
    metadata,
    # Never reused, so nothing cached for a deleted stream can pass for its successor.
    Column("id", Id, primary_key=True),
    Column("name", Name, nullable=False, unique=True),
    Column("settings", Json, nullable=False),
    Column("labels", Json, nullable=False),
    Column("description", Text),
    # What writes this stream's observations, if not its own route.
    Column("fed_by", Text),
    Column("expect_every", Double),
    Column("silent_since", BigInteger),
    Column("created_at", BigInteger, nullable=False),
    # Every write is conditional on the version that it read. Versions follow the clock, so one
    # lost by restoring a backup is not issued again for other contents.
    Column("version", BigInteger, nullable=False),
    # Counts the corrections of history, after which a reader must drop the path it holds.
    Column("revision", Integer, nullable=False),
    # The oldest observation that retention has left.
    Column("first_index", BigInteger, nullable=False),
    Column("count", BigInteger, nullable=False),
    # How many observations the newest snapshot has seen, and how many the spans cover.
    Column("saved", BigInteger, nullable=False),
    Column("summarised", BigInteger, nullable=False),
    Column("state", Text, nullable=False),
    Column("regime", Integer, nullable=False),
    Column("distance", Double),
    Column("last_time", BigInteger),
    # How times are shown: "year", "quarter", "month", "date", "count" or "instant".
    Column("time_form", Text),
    Column("received_at", BigInteger),
    # The form that the stream's definition names, which its times must then have.
    Column("declared_form", Text),
    # Until then a long write is computing for this stream, and other writers wait.
    Column("claimed_until", BigInteger),
    partial_index("streams_expected_idx", "id", where="expect_every IS NOT NULL"),
    sqlite_autoincrement=True,
)

#: The rows whose times SQLite indexes; see app.streams.by_time. Streams that are fed in step take
#: turns, and the prime keeps rows with a time from always falling between two marks.
IS_MARK = "(stream_id + position) % 31 = 0"

# No foreign key: checking one costs more than the insert. Writers lock the stream's row instead.
observations = Table(
    "observations",
    metadata,
    Column("stream_id", BigInteger, primary_key=True),
    Column("position", BigInteger, primary_key=True),
    Column("time", BigInteger),
    Column("received_at", BigInteger, nullable=False),
    Column("y", Double, nullable=False),
    Column("residual", Double),
    Column("stacked_backward", Double),
    Column("stacked_backward_threshold", Double),
    Column("forward", Double),
    Column("forward_threshold", Double),
    Column("radical", Double),
    Column("radical_threshold", Double),
    # A JSON array in the order of the stream's `regressors`.
    Column("x", Text),
    # Auto mode's baseline, and the band of ordinary values around it.
    Column("expected", Double),
    Column("lower", Double),
    Column("upper", Double),
    Index(
        "observations_time_idx",
        "stream_id",
        "time",
        unique=True,
        sqlite_where=text(f"time IS NOT NULL AND {IS_MARK}"),
        postgresql_where=text("time IS NOT NULL"),
    ),
    sqlite_with_rowid=False,
)

# Saved monitors: see app.streams.history.snapshots.
snapshots = Table(
    "snapshots",
    metadata,
    _stream_id(),
    Column("slot", Integer, primary_key=True),
    Column("count", BigInteger, nullable=False),
    Column("regime", Integer, nullable=False),
    Column("state", LargeBinary, nullable=False),
)

# A run of a few hundred observations, with the ones that a thinned chart must show.
spans = Table(
    "spans",
    metadata,
    _stream_id(),
    Column("last_index", BigInteger, primary_key=True),
    Column("first_index", BigInteger, nullable=False),
    Column("extremes", LargeBinary, nullable=False),
    sqlite_with_rowid=False,
)

# Every regime after the first. Those caused by a reset cannot be recomputed from observations.
regimes = Table(
    "regimes",
    metadata,
    _stream_id(),
    Column("regime", Integer, primary_key=True),
    # "alarm", "reset", or "restart": a reset that begins with a new monitor.
    Column("cause", Text, nullable=False),
    # The stream's count when the regime was declared; an alarm dates its start further back.
    Column("declared_at", BigInteger, nullable=False),
    Column("start_index", BigInteger, nullable=False),
    Column("start_time", Text),
)

alarms = Table(
    "alarms",
    metadata,
    Column("id", Id, primary_key=True),
    _stream_id(primary_key=False),
    Column("detector", Text, nullable=False),
    Column("position", BigInteger, nullable=False),
    Column("time", Text),
    Column("break_index", BigInteger, nullable=False),
    Column("break_time", Text),
    Column("regime", Integer, nullable=False),
    Column("statistic", Double),
    Column("threshold", Double),
    Column("direction", Text, nullable=False),
    Column("coefficient", Text, nullable=False),
    Column("before", Double),
    Column("after", Double),
    Column("summary", Text, nullable=False),
    Column("created_at", BigInteger, nullable=False),
    Column("acknowledged_at", BigInteger),
    # A correction of history removed it. It is kept so that it is never sent twice.
    Column("retracted", Boolean, nullable=False),
    Column("kind", Text),
    Column("change", Double),
    # The observation at which the series was back at its old level, and when that was stored.
    Column("recovered_index", BigInteger),
    Column("recovered_time", Text),
    Column("recovered_at", BigInteger),
    Column("muted", Boolean, nullable=False, server_default=false()),
    Index(None, "stream_id", "id"),
    partial_index("alarms_open_idx", "stream_id", where="acknowledged_at IS NULL"),
    sqlite_autoincrement=True,
)

# Streams that are gone while some of their observations have still to be deleted.
deleted_streams = Table(
    "deleted_streams", metadata, Column("id", BigInteger, primary_key=True, autoincrement=False)
)

idempotency_keys = Table(
    "idempotency_keys",
    metadata,
    # The stream's id (0 for requests that span streams), a space and the client's key.
    Column("key", Text, primary_key=True),
    Column("fingerprint", Text, nullable=False),
    Column("answer", Text, nullable=False),
    Column("created_at", BigInteger, nullable=False, index=True),
    sqlite_with_rowid=False,
)
