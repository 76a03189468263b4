"""Failures of the database rather than of a request. The same request may succeed later."""

from sqlalchemy import exc

OUTAGES = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError)

_FULL = "The database's disk is full. Free some space, or set a retention; then retry."
_UNWRITABLE = "The database cannot write to its disk, which may be full or failing."
_READ_ONLY = "The database is read-only, so nothing can be stored."
_LOCKED = "Another process holds a lock in the database that this request needs; retry shortly."
# By the start of SQLite's name for the error, or of PostgreSQL's SQLSTATE.
_DISK_CAUSES = {
    "SQLITE_FULL": _FULL,
    "53100": _FULL,
    "SQLITE_IOERR": _UNWRITABLE,
    "58030": _UNWRITABLE,
    "SQLITE_READONLY": _READ_ONLY,
    "25006": _READ_ONLY,
}
_LOCK_CAUSES = {"SQLITE_BUSY": _LOCKED, "55P03": _LOCKED}
_CAUSES = {
    **_DISK_CAUSES,
    **_LOCK_CAUSES,
    "57014": "The database took too long to answer; retry shortly.",
}


def describe_outage(error: BaseException) -> str:
    """One sentence that names the cause, and holds nothing secret."""
    if isinstance(error, exc.TimeoutError):
        return "Every connection to the database is busy; retry shortly."
    return _cause(error, _CAUSES) or "The database is unavailable; retry shortly."


def is_disk_trouble(error: BaseException) -> bool:
    return _cause(error, _DISK_CAUSES) is not None


def is_lock_timeout(error: BaseException) -> bool:
    return _cause(error, _LOCK_CAUSES) is not None


def _cause(error: BaseException, causes: dict[str, str]) -> str | None:
    original = getattr(error, "orig", error)
    code = getattr(original, "sqlite_errorname", None) or getattr(original, "sqlstate", None) or ""
    return next((sentence for start, sentence in causes.items() if code.startswith(start)), None)
