"""The earlier name of `app.streams.ingest.parse`, until its last users have moved."""

from app.streams.ingest.parse import load_json

__all__ = ["load_json"]
