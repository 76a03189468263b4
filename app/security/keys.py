"""Making, listing and revoking API keys."""

import hashlib
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Row, func, insert, select, update

from app.database import Database, now
from app.errors import NotFound, ServiceError
from app.security.models import api_keys
from app.security.scopes import SCOPES, Scope


class Unauthorized(ServiceError):
    status = 401

    def __init__(self, detail: str) -> None:
        super().__init__(detail, headers={"WWW-Authenticate": "Bearer"})


class Forbidden(ServiceError):
    status = 403


@dataclass(frozen=True, slots=True)
class Key:
    """Who is calling. A route finds it in `request.auth`."""

    id: str
    scope: Scope
    #: Requests a second; None for the service's default.
    rate_limit: int | None = None

    def allows(self, needed: Scope) -> bool:
        return SCOPES.index(self.scope) >= SCOPES.index(needed)


def digest(token: bytes) -> bytes:
    return hashlib.sha256(token).digest()


def create(
    database: Database, name: str, scope: Scope, rate_limit: int | None = None
) -> tuple[str, str]:
    """The new key's id, and the key itself, which is not stored."""
    key_id = secrets.token_hex(6)
    token = f"blk_{key_id}_{secrets.token_hex(32)}"
    with database.write() as connection:
        connection.execute(
            insert(api_keys).values(
                id=key_id,
                name=name,
                scope=scope,
                digest=digest(token.encode()),
                rate_limit=rate_limit,
                created_at=now(),
            )
        )
    return key_id, token


def every_key(database: Database) -> Sequence[Row[Any]]:
    """Revoked ones too, oldest first."""
    with database.read() as connection:
        return connection.execute(select(api_keys).order_by(api_keys.c.created_at)).all()


def revoke(database: Database, key_id: str) -> None:
    revoked_at = func.coalesce(api_keys.c.revoked_at, now())
    revocation = update(api_keys).where(api_keys.c.id == key_id).values(revoked_at=revoked_at)
    with database.write() as connection:
        if not connection.execute(revocation).rowcount:
            raise NotFound("No key has that id; `breakline keys list` shows the ids.")
