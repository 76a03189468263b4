"""What every feature's tables share."""

import time
from typing import Any

from sqlalchemy import JSON, BigInteger, Index, Integer, MetaData, Row, Text, text
from sqlalchemy.dialects.postgresql import JSONB

metadata = MetaData(
    naming_convention={
        "pk": "%(table_name)s_pkey",
        "fk": "%(table_name)s_%(column_0_name)s_fkey",
        "uq": "%(table_name)s_%(column_0_N_name)s_key",
        "ix": "%(table_name)s_%(column_0_N_name)s_idx",
    }
)

AnyRow = Row[*tuple[Any, ...]]

# SQLite numbers a primary key by itself only if its type is spelled INTEGER.
Id = BigInteger().with_variant(Integer, "sqlite")
Json = JSON(none_as_null=True).with_variant(JSONB(none_as_null=True), "postgresql")
# Sorted by its bytes in both databases.
Name = Text().with_variant(Text(collation="C"), "postgresql")


def now() -> int:
    """Microseconds since 1970 UTC, the unit of every stored instant."""
    return time.time_ns() // 1000


def partial_index(name: str, *columns: str, where: str) -> Index:
    return Index(name, *columns, sqlite_where=text(where), postgresql_where=text(where))
