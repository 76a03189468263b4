"""Stored yield panels and their curves."""

import sqlalchemy as sa
from alembic import op

from app.database import Id, Json

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "yield_panels",
        sa.Column("id", Id, nullable=False),
        sa.Column(
            "name", sa.Text().with_variant(sa.Text(collation="C"), "postgresql"), nullable=False
        ),
        sa.Column("description", sa.Text(), nullable=True),
        sa.Column("declared", Json, nullable=True),
        sa.Column("maturities", Json, nullable=False),
        sa.Column("monitor", Json, nullable=True),
        sa.Column("frozen", Json, nullable=True),
        sa.Column("frozen_through", sa.BigInteger(), nullable=True),
        sa.Column("count", sa.Integer(), nullable=False),
        sa.Column("first_time", sa.BigInteger(), nullable=True),
        sa.Column("last_time", sa.BigInteger(), nullable=True),
        sa.Column("time_form", sa.Text(), nullable=True),
        sa.Column("created_at", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="yield_panels_pkey"),
        sa.UniqueConstraint("name", name="yield_panels_name_key"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "yield_curves",
        sa.Column("panel_id", sa.BigInteger(), nullable=False),
        sa.Column("time", sa.BigInteger(), nullable=False),
        sa.Column("yields", Json, nullable=False),
        sa.ForeignKeyConstraint(
            ["panel_id"], ["yield_panels.id"], name="yield_curves_panel_id_fkey", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("panel_id", "time", name="yield_curves_pkey"),
        sqlite_with_rowid=False,
    )
