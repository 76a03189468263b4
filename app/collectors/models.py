"""The tables of collectors."""

from sqlalchemy import BigInteger, Boolean, Column, Double, ForeignKey, Table, Text

from app.database import Json, Name, metadata

rules = Table(
    "rules",
    metadata,
    Column("name", Name, primary_key=True),
    # The fields that were given.
    Column("rule", Json, nullable=False),
    Column("updated_at", BigInteger, nullable=False),
)

# A row for each stream that a collector made. It is apart from `streams`, whose rows are
# written again at every sample.
series = Table(
    "series",
    metadata,
    Column("stream_id", BigInteger, ForeignKey("streams.id", ondelete="CASCADE"), primary_key=True),
    # Those that it was sent with, which rules are matched against.
    Column("labels", Json, nullable=False),
    # Null if the sender does not say so with its samples.
    Column("is_counter", Boolean),
    # What the rules last asked for. Only a difference from it is applied, so edits by hand last.
    Column("applied", Json, nullable=False),
    Column("keep_days", Double, nullable=False),
    # The rules that matched, with spaces between, and `Rulebook.version` at the time.
    Column("rule_names", Text, nullable=False),
    Column("rules_version", Text, nullable=False, index=True),
)

# What Prometheus's metadata says of its metrics.
metric_types = Table(
    "metric_types",
    metadata,
    Column("name", Text, primary_key=True),
    Column("is_counter", Boolean, nullable=False),
    # Whether the name suggests the opposite.
    Column("is_misnamed", Boolean, nullable=False, index=True),
)

refusals = Table(
    "refusals",
    metadata,
    Column("reason", Text, primary_key=True),
    Column("samples", BigInteger, nullable=False),
    # The latest one.
    Column("detail", Text, nullable=False),
    Column("last_at", BigInteger, nullable=False),
)
