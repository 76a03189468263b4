"""Brings a database's schema up to date."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import func, inspect, select

from app.database.engine import Database
from breakline.errors import StateError

_ADVISORY_LOCK = int.from_bytes(b"breaklin")
_OWN_VERSIONS = "breakline_version"
_FIRST_TABLES = {"streams", "observations", "snapshots", "spans", "regimes", "alarms"}


def migrate(database: Database) -> str:
    """Applies the missing revisions in one transaction, and returns the newest."""
    config = Config()
    config.set_main_option("script_location", str(_scripts()).replace("%", "%%"))
    revisions = [script.revision for script in ScriptDirectory.from_config(config).walk_revisions()]
    with database.for_work("migration").write() as connection:
        if not database.is_sqlite:
            # Replicas that start together take turns.
            connection.execute(select(func.pg_advisory_xact_lock(_ADVISORY_LOCK)))
        tables = set(inspect(connection).get_table_names())
        options = {"version_table": _version_table(tables)}
        current = None
        if options["version_table"] in tables:
            current = MigrationContext.configure(connection, opts=options).get_current_revision()
        if current is None and (taken := sorted(tables & _FIRST_TABLES)):
            raise StateError(
                f"The database has a table {taken[0]!r} that is not Breakline's. Give Breakline a "
                "database or schema of its own."
            )
        if current is not None and current not in revisions:
            raise StateError(
                f"The database has schema {current}, from a newer release; upgrade Breakline."
            )
        if current != revisions[0]:
            config.attributes.update(connection=connection, **options)
            command.upgrade(config, "head")
    return revisions[0]


def _version_table(tables: set[str]) -> str:
    """Alembic's usual table, unless another application in the schema had it first."""
    is_foreign = "alembic_version" in tables and not tables >= _FIRST_TABLES
    return _OWN_VERSIONS if is_foreign or _OWN_VERSIONS in tables else "alembic_version"


def _scripts() -> Path:
    package = Path(__file__).resolve().parents[1]
    in_wheel = package / "_migrations"
    return in_wheel if in_wheel.is_dir() else package.parent / "migrations"
