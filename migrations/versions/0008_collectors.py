"""Rules, and what collectors know of their series."""

import sqlalchemy as sa
from alembic import op

from app.database import Json

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.create_table(
        "rules",
        sa.Column(
            "name", sa.Text().with_variant(sa.Text(collation="C"), "postgresql"), nullable=False
        ),
        sa.Column("rule", Json, nullable=False),
        sa.Column("updated_at", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("name", name="rules_pkey"),
    )
    op.create_table(
        "series",
        sa.Column("stream_id", sa.BigInteger(), nullable=False),
        sa.Column("labels", Json, nullable=False),
        sa.Column("is_counter", sa.Boolean(), nullable=True),
        sa.Column("applied", Json, nullable=False),
        sa.Column("keep_days", sa.Double(), nullable=False),
        sa.Column("rule_names", sa.Text(), nullable=False),
        sa.Column("rules_version", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["stream_id"], ["streams.id"], name="series_stream_id_fkey", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("stream_id", name="series_pkey"),
    )
    op.create_index("series_rules_version_idx", "series", ["rules_version"])
    op.create_table(
        "metric_types",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("is_counter", sa.Boolean(), nullable=False),
        sa.Column("is_misnamed", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("name", name="metric_types_pkey"),
    )
    op.create_index("metric_types_is_misnamed_idx", "metric_types", ["is_misnamed"])
    op.create_table(
        "refusals",
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("samples", sa.BigInteger(), nullable=False),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.Column("last_at", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("reason", name="refusals_pkey"),
    )
