"""The tables of stored yield panels. Instants are microseconds since 1970 UTC."""

from sqlalchemy import BigInteger, Column, ForeignKey, Integer, Table, Text

from app.database import Id, Json, Name, metadata

yield_panels = Table(
    "yield_panels",
    metadata,
    Column("id", Id, primary_key=True),
    Column("name", Name, nullable=False, unique=True),
    Column("description", Text),
    # The maturities given at creation, in that order: those of curves that name none.
    Column("declared", Json),
    # Every maturity declared or quoted, shortest first.
    Column("maturities", Json, nullable=False),
    # The number of factors and the settings of their streams, defaults filled in.
    Column("monitor", Json),
    # `FrozenFactors.to_dict()`, which carries its format's version. Null until training ends.
    Column("frozen", Json),
    # The time of the last training curve. A correction up to it freezes the loadings anew.
    Column("frozen_through", BigInteger),
    Column("count", Integer, nullable=False),
    Column("first_time", BigInteger),
    Column("last_time", BigInteger),
    Column("time_form", Text),
    Column("created_at", BigInteger, nullable=False),
    sqlite_autoincrement=True,
)

yield_curves = Table(
    "yield_curves",
    metadata,
    Column(
        "panel_id", BigInteger, ForeignKey("yield_panels.id", ondelete="CASCADE"), primary_key=True
    ),
    Column("time", BigInteger, primary_key=True),
    # An object of yields by months, without the gaps: {"3": 5.1, "120": 4.6}.
    Column("yields", Json, nullable=False),
    sqlite_with_rowid=False,
)
