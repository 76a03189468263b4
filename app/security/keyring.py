"""The keys that a process knows, so that checking one takes no query."""

from contextlib import closing

from app.config import Settings
from app.database import Database
from app.security import keys
from app.security.keys import Key
from app.security.loopback import is_loopback
from breakline.errors import InputError

#: A key that was made or revoked is in force in every process after this many seconds.
REFRESH_SECONDS = 1.0


class Keyring:
    def __init__(self, settings: Settings, database: Database) -> None:
        self._database = database
        self._configured: dict[bytes, Key] = {}
        if settings.admin_key:
            token = settings.admin_key.get_secret_value().encode()
            self._configured[keys.digest(token)] = Key("environment", "admin")
        self.refresh()

    def find(self, token: bytes) -> Key | None:
        # Timing could tell a caller about digests only, and those do not lead back to keys.
        return self._keys.get(keys.digest(token))

    def refresh(self) -> None:
        stored = keys.every_key(self._database)
        self._keys = self._configured | {
            row.digest: Key(row.id, row.scope, row.rate_limit)
            for row in stored
            if row.revoked_at is None
        }
        #: False only while no key has ever been made.
        self.required = bool(stored or self._configured)


def refuse_open_bind(settings: Settings, host: str) -> None:
    if is_loopback(host):
        return
    with closing(Database(settings.database_url)) as database:
        if not Keyring(settings, database).required:
            raise InputError(
                f"Refusing to listen on {host or 'every address'} without an API key: anybody "
                "could read and delete your data. Run `breakline keys create NAME --scope admin` "
                "first, or set BREAKLINE_ADMIN_KEY."
            )
