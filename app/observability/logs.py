"""One line a record, as JSON or text, with the request id and without secrets."""

import logging
import re
import sys
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any, Literal

import orjson

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

# Nothing logs a secret on purpose. These catch what a library's message or a traceback quotes.
_TOKEN = re.compile(r"(blk_|whsec_)[\w+/=-]+")
# A URL keeps only its host: a password, a path or a query may each be the secret.
_URL = re.compile(
    r"\b([a-z][a-z0-9+]{0,30}://)(?:[^\s/]*@)?((?:\[[\w:.]*\]|[\w.-]*)(?::\d+\b)?)(\S*)",
    re.IGNORECASE,
)
_PASSWORD = re.compile(r"(password=)\S+", re.IGNORECASE)

_STANDARD_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}


def redact(text: str) -> str:
    text = _URL.sub(lambda url: url[1] + url[2] + ("/[hidden]" if url[3] else ""), text)
    return _PASSWORD.sub(r"\1[hidden]", _TOKEN.sub(r"\1[hidden]", text))


class JsonFormatter(logging.Formatter):
    def fields(self, record: logging.LogRecord) -> dict[str, Any]:
        fields = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            "request_id": request_id.get(),
        }
        fields |= {key: value for key, value in vars(record).items() if key not in _STANDARD_FIELDS}
        if record.exc_info:
            fields["exception"] = self.formatException(record.exc_info)
        return {
            key: value if isinstance(value, int | float) else _clean(value)
            for key, value in fields.items()
            if value is not None
        }

    def format(self, record: logging.LogRecord) -> str:
        return orjson.dumps(self.fields(record)).decode()


class TextFormatter(JsonFormatter):
    def format(self, record: logging.LogRecord) -> str:
        fields = self.fields(record)
        del fields["logger"]
        exception = fields.pop("exception", None)
        head = f"{fields.pop('time')[11:19]} {fields.pop('level'):7} {fields.pop('message')}"
        # Quoted, so that a line break in a path cannot forge a record.
        line = " ".join([head, *(f"{key}={value!r}" for key, value in fields.items())])
        return f"{line}\n{exception}" if exception else line


def _clean(value: object) -> str:
    return redact(str(value)).encode(errors="replace").decode()


def configure_logging(level: str, style: Literal["auto", "json", "text"]) -> None:
    """Sends every logger's records to standard error. "auto" is text on a terminal, else JSON."""
    as_text = style == "text" or (style == "auto" and sys.stderr.isatty())
    handler = logging.StreamHandler()
    handler.setFormatter(TextFormatter() if as_text else JsonFormatter())
    logging.basicConfig(level=level.upper(), handlers=[handler], force=True)
    logging.captureWarnings(True)
    # Below this level they print headers, bound values or compiler traces.
    for name in ("alembic", "dramatiq", "httpcore", "httpx", "numba", "psycopg", "sqlalchemy"):
        logging.getLogger(name).setLevel(logging.WARNING)
