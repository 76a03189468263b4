"""Streams, observations, snapshots and alarms."""

import sqlalchemy as sa
from alembic import op

from app.database import Id, Json

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "idempotency_keys",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("answer", sa.Text(), nullable=False),
        sa.Column("created_at", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("key", name="idempotency_keys_pkey"),
        sqlite_with_rowid=False,
    )
    op.create_index("idempotency_keys_created_at_idx", "idempotency_keys", ["created_at"])
    op.create_table(
        "observations",
        sa.Column("stream_id", sa.BigInteger(), nullable=False),
        sa.Column("position", sa.BigInteger(), nullable=False),
        sa.Column("time", sa.BigInteger(), nullable=True),
        sa.Column("received_at", sa.BigInteger(), nullable=False),
        sa.Column("y", sa.Double(), nullable=False),
        sa.Column("residual", sa.Double(), nullable=True),
        sa.Column("stacked_backward", sa.Double(), nullable=True),
        sa.Column("stacked_backward_threshold", sa.Double(), nullable=True),
        sa.Column("forward", sa.Double(), nullable=True),
        sa.Column("forward_threshold", sa.Double(), nullable=True),
        sa.Column("radical", sa.Double(), nullable=True),
        sa.Column("radical_threshold", sa.Double(), nullable=True),
        sa.Column("x", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("stream_id", "position", name="observations_pkey"),
        sqlite_with_rowid=False,
    )
    op.create_index(
        "observations_time_idx",
        "observations",
        ["stream_id", "time"],
        unique=True,
        sqlite_where=sa.text("time IS NOT NULL"),
        postgresql_where=sa.text("time IS NOT NULL"),
    )
    op.create_table(
        "streams",
        sa.Column("id", Id, nullable=False),
        sa.Column(
            "name", sa.Text().with_variant(sa.Text(collation="C"), "postgresql"), nullable=False
        ),
        sa.Column("settings", Json, nullable=False),
        sa.Column("labels", Json, nullable=False),
        sa.Column("description", sa.Text(), nullable=True),
        sa.Column("fed_by", sa.Text(), nullable=True),
        sa.Column("expect_every", sa.Double(), nullable=True),
        sa.Column("silent_since", sa.BigInteger(), nullable=True),
        sa.Column("created_at", sa.BigInteger(), nullable=False),
        sa.Column("version", sa.BigInteger(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("first_index", sa.BigInteger(), nullable=False),
        sa.Column("count", sa.BigInteger(), nullable=False),
        sa.Column("saved", sa.BigInteger(), nullable=False),
        sa.Column("summarised", sa.BigInteger(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("regime", sa.Integer(), nullable=False),
        sa.Column("distance", sa.Double(), nullable=True),
        sa.Column("last_time", sa.BigInteger(), nullable=True),
        sa.Column("time_form", sa.Text(), nullable=True),
        sa.Column("received_at", sa.BigInteger(), nullable=True),
        sa.PrimaryKeyConstraint("id", name="streams_pkey"),
        sa.UniqueConstraint("name", name="streams_name_key"),
        sqlite_autoincrement=True,
    )
    op.create_index(
        "streams_expected_idx",
        "streams",
        ["id"],
        sqlite_where=sa.text("expect_every IS NOT NULL"),
        postgresql_where=sa.text("expect_every IS NOT NULL"),
    )
    op.create_table(
        "alarms",
        sa.Column("id", Id, nullable=False),
        sa.Column("stream_id", sa.BigInteger(), nullable=False),
        sa.Column("detector", sa.Text(), nullable=False),
        sa.Column("position", sa.BigInteger(), nullable=False),
        sa.Column("time", sa.Text(), nullable=True),
        sa.Column("break_index", sa.BigInteger(), nullable=False),
        sa.Column("break_time", sa.Text(), nullable=True),
        sa.Column("regime", sa.Integer(), nullable=False),
        sa.Column("statistic", sa.Double(), nullable=True),
        sa.Column("threshold", sa.Double(), nullable=True),
        sa.Column("direction", sa.Text(), nullable=False),
        sa.Column("coefficient", sa.Text(), nullable=False),
        sa.Column("before", sa.Double(), nullable=True),
        sa.Column("after", sa.Double(), nullable=True),
        sa.Column("summary", sa.Text(), nullable=False),
        sa.Column("created_at", sa.BigInteger(), nullable=False),
        sa.Column("acknowledged_at", sa.BigInteger(), nullable=True),
        sa.Column("retracted", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["stream_id"], ["streams.id"], name="alarms_stream_id_fkey", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="alarms_pkey"),
        sqlite_autoincrement=True,
    )
    op.create_index(
        "alarms_open_idx",
        "alarms",
        ["stream_id"],
        sqlite_where=sa.text("acknowledged_at IS NULL"),
        postgresql_where=sa.text("acknowledged_at IS NULL"),
    )
    op.create_index("alarms_stream_id_id_idx", "alarms", ["stream_id", "id"])
    op.create_table(
        "regimes",
        sa.Column("stream_id", sa.BigInteger(), nullable=False),
        sa.Column("regime", sa.Integer(), nullable=False),
        sa.Column("cause", sa.Text(), nullable=False),
        sa.Column("declared_at", sa.BigInteger(), nullable=False),
        sa.Column("start_index", sa.BigInteger(), nullable=False),
        sa.Column("start_time", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["stream_id"], ["streams.id"], name="regimes_stream_id_fkey", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("stream_id", "regime", name="regimes_pkey"),
    )
    op.create_table(
        "snapshots",
        sa.Column("stream_id", sa.BigInteger(), nullable=False),
        sa.Column("slot", sa.Integer(), nullable=False),
        sa.Column("count", sa.BigInteger(), nullable=False),
        sa.Column("regime", sa.Integer(), nullable=False),
        sa.Column("state", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["stream_id"], ["streams.id"], name="snapshots_stream_id_fkey", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("stream_id", "slot", name="snapshots_pkey"),
    )
    op.create_table(
        "spans",
        sa.Column("stream_id", sa.BigInteger(), nullable=False),
        sa.Column("last_index", sa.BigInteger(), nullable=False),
        sa.Column("first_index", sa.BigInteger(), nullable=False),
        sa.Column("extremes", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["stream_id"], ["streams.id"], name="spans_stream_id_fkey", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("stream_id", "last_index", name="spans_pkey"),
        sqlite_with_rowid=False,
    )
    if op.get_bind().dialect.name == "postgresql":
        # Trying to compress a monitor's floats takes time and saves next to nothing.
        op.execute("ALTER TABLE snapshots ALTER state SET STORAGE EXTERNAL")
