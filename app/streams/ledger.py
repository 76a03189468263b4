"""The earlier names of `app.streams.editor`, until their last users have moved."""

from app.streams.editor import Appended as Receipt
from app.streams.editor import Editor as Ledger
from app.streams.editor import editing as open_ledger

__all__ = ["Ledger", "Receipt", "open_ledger"]
