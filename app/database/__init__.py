"""The system of record: SQLite or PostgreSQL behind one interface."""

from app.database.engine import OUTAGES, Database, upsert
from app.database.schema import AnyRow, Id, Json, metadata, now

__all__ = ["OUTAGES", "AnyRow", "Database", "Id", "Json", "metadata", "now", "upsert"]
