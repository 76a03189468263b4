"""On SQLite, the index of times holds only one observation in 31."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    if op.get_bind().dialect.name != "sqlite":
        return
    op.drop_index("observations_time_idx", "observations")
    op.create_index(
        "observations_time_idx",
        "observations",
        ["stream_id", "time"],
        unique=True,
        sqlite_where=sa.text("time IS NOT NULL AND (stream_id + position) % 31 = 0"),
    )
