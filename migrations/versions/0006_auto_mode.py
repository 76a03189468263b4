"""Auto mode's band, alarms' kinds and recoveries, declared forms of time, and long writes."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

# All may be null, so adding them rewrites no table.
_COLUMNS = {
    "streams": {"declared_form": sa.Text, "claimed_until": sa.BigInteger},
    "observations": {"expected": sa.Double, "lower": sa.Double, "upper": sa.Double},
    "alarms": {
        "kind": sa.Text,
        "change": sa.Double,
        "recovered_index": sa.BigInteger,
        "recovered_time": sa.Text,
        "recovered_at": sa.BigInteger,
    },
}


def upgrade() -> None:
    for table, columns in _COLUMNS.items():
        for name, kind in columns.items():
            op.add_column(table, sa.Column(name, kind(), nullable=True))
    op.create_table(
        "deleted_streams",
        sa.Column("id", sa.BigInteger(), nullable=False, autoincrement=False),
        sa.PrimaryKeyConstraint("id", name="deleted_streams_pkey"),
    )
    # The bound on `before` keeps PostgreSQL from refusing an overflow.
    op.execute(
        """
        UPDATE alarms SET
            kind = CASE coefficient
                WHEN 'intercept' THEN 'level' WHEN 'trend' THEN 'drift'
                WHEN 'volatility' THEN 'volatility' ELSE 'coefficient' END,
            change = CASE WHEN abs("before") > 1e-150 THEN ("after" - "before") / abs("before") END
        """
    )
    if op.get_bind().dialect.name == "postgresql":
        # Every observation updates its stream's row. With room in the page, no index is touched.
        op.execute("ALTER TABLE streams SET (fillfactor = 45)")
