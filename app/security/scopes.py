"""Which scope each request needs. Decided by path, so that no route can forget to ask."""

from typing import Literal, get_args

Scope = Literal["read", "write", "admin"]

#: Each includes those before it.
SCOPES: tuple[Scope, ...] = get_args(Scope)

# These take a body, or stop a job of the caller's own, but change no stream or panel.
_CALCULATIONS = (
    "/v1/replay",
    "/v1/tests/",
    "/v1/diagnose",
    "/v1/yield-curves/",
    "/v1/tables",
    "/v1/jobs/",
)


def needed_scope(method: str, path: str) -> Scope | None:
    """None for what anybody may load: the dashboard's files, the docs, probes and metrics."""
    if not path.startswith("/v1"):
        return None
    if path.startswith("/v1/webhooks"):
        return "admin"
    if method in ("GET", "HEAD", "OPTIONS") or path.startswith(_CALCULATIONS):
        return "read"
    return "write"
