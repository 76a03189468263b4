"""The system of record: SQLite or PostgreSQL behind one interface."""

from app.database.engine import Database, upsert
from app.database.outages import OUTAGES, describe_outage
from app.database.schema import AnyRow, Id, Json, Name, metadata, now, partial_index

__all__ = [
    "OUTAGES",
    "AnyRow",
    "Database",
    "Id",
    "Json",
    "Name",
    "describe_outage",
    "metadata",
    "now",
    "partial_index",
    "upsert",
]
