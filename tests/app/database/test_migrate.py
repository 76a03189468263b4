from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

import app.main  # noqa: F401 (defines every feature's tables)
from app.database import Database, metadata
from app.database.migrate import migrate
from breakline import InputError, StateError


def test_migrations_build_exactly_the_models(services):
    with services.database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_a_schema_from_a_newer_release_is_refused(services):
    with services.database.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(StateError, match="newer release"):
        migrate(services.database)


def test_sqlite_syncs_every_commit(tmp_path):
    database = Database(f"sqlite:///{tmp_path / 'a.db'}")
    with database.write() as connection:
        assert connection.exec_driver_sql("PRAGMA synchronous").scalar() == 2
        assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"
    database.close()


@pytest.mark.parametrize("url", ["mysql://me:hunter2@db/x", "hunter2", "sqlite://"])
def test_an_unusable_url_is_refused_without_quoting_it(url):
    with pytest.raises(InputError, match="must look like") as caught:
        Database(url)
    assert "hunter2" not in str(caught.value)


def test_another_applications_revisions_are_left_alone(storage):
    with closing(Database(storage["database_url"])) as database:
        with database.write() as connection:
            connection.exec_driver_sql("CREATE TABLE alembic_version (version_num TEXT)")
            connection.exec_driver_sql("INSERT INTO alembic_version VALUES ('0003')")
        assert migrate(database) == migrate(database)
        with database.read() as connection:
            assert connection.exec_driver_sql("SELECT count(*) FROM streams").scalar() == 0
            assert connection.exec_driver_sql("SELECT * FROM alembic_version").all() == [("0003",)]


def test_another_applications_table_of_the_same_name_is_named(storage):
    with closing(Database(storage["database_url"])) as database:
        with database.write() as connection:
            connection.exec_driver_sql("CREATE TABLE alarms (id INTEGER)")
        with pytest.raises(StateError, match="'alarms' that is not Breakline's"):
            migrate(database)
