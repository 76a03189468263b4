"""Brings a database's schema up to date."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import func, select

from app.database.engine import Database
from breakline.errors import StateError

_ADVISORY_LOCK = int.from_bytes(b"breaklin")


def migrate(database: Database) -> str:
    """Applies the missing revisions in one transaction, and returns the newest."""
    config = Config()
    config.set_main_option("script_location", str(_scripts()).replace("%", "%%"))
    revisions = [script.revision for script in ScriptDirectory.from_config(config).walk_revisions()]
    with database.write() as connection:
        if not database.is_sqlite:
            # Replicas that start together take turns.
            connection.execute(select(func.pg_advisory_xact_lock(_ADVISORY_LOCK)))
        current = MigrationContext.configure(connection).get_current_revision()
        if current is not None and current not in revisions:
            raise StateError(
                f"The database has schema {current}, from a newer release; upgrade Breakline."
            )
        if current != revisions[0]:
            config.attributes["connection"] = connection
            command.upgrade(config, "head")
    return revisions[0]


def _scripts() -> Path:
    package = Path(__file__).resolve().parents[1]
    in_wheel = package / "_migrations"
    return in_wheel if in_wheel.is_dir() else package.parent / "migrations"
