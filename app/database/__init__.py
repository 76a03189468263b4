"""The system of record: SQLite or PostgreSQL behind one interface."""

from app.database.engine import Database, upsert
from app.database.outages import OUTAGES, describe_outage
from app.database.schema import AnyRow, Id, Json, metadata, now

__all__ = [
    "OUTAGES",
    "AnyRow",
    "Database",
    "Id",
    "Json",
    "describe_outage",
    "metadata",
    "now",
    "upsert",
]
