"""The backup and restore of docs/reference/storage.md, while Redis keeps its newer copies."""

import sqlite3
import subprocess
from contextlib import closing

import pytest
from sqlalchemy import make_url

from tests.cluster import postgres_programs
from tests.servers import temporary_postgres_database
from tests.stream_calls import Stream, series, timed


@pytest.fixture
def back_up(backend, storage, tmp_path):
    """Copies the live database, and gives the copy's URL."""
    source = make_url(storage["database_url"])
    if backend == "sqlite":

        def copy_file():
            with closing(sqlite3.connect(source.database)) as connection:
                connection.execute("VACUUM INTO ?", [str(tmp_path / "backup.db")])
            return f"sqlite:///{tmp_path / 'backup.db'}"

        yield copy_file
        return
    if not (programs := postgres_programs()):
        pytest.skip("needs the programs pg_dump and pg_restore")
    with temporary_postgres_database() as target:

        def dump_and_restore():
            schema = source.query["options"].partition("=")[2]
            dump = [programs / "pg_dump", "--format=custom", "-n", schema, storage["database_url"]]
            restore = [programs / "pg_restore", "--no-owner", f"--dbname={target}"]
            subprocess.run(restore, input=subprocess.check_output(dump), check=True)
            return make_url(target).set(query=source.query).render_as_string(hide_password=False)

        yield dump_and_restore


def test_a_restored_stream_goes_on_from_the_backup(make_client, back_up):
    stream, y = Stream(make_client(), training=30), series(200, 150)
    stream.post(timed(y[:50]))
    stream.post(timed(y[50:60], 50))
    url = back_up()
    stream.post(timed(series(20, seed=1), 60))

    restored = Stream(make_client(database_url=url), training=30)
    assert restored.post(timed(y))["duplicates"] == 60
    restored.assert_equals_library(y)
