import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from app.database import Database
from tests.stream_calls import Stream, ok, refused, series


@pytest.fixture
def backend():
    return "sqlite"


def test_a_full_disk_is_named_by_the_request_and_by_readiness(client):
    def allow_pages(count):
        # SQLite then fails exactly as it does on a full disk.
        with client.app.state.services.database.write() as connection:
            connection.exec_driver_sql(f"PRAGMA max_page_count = {count}")

    stream, y = Stream(client), series(2000)
    allow_pages(1)
    assert "disk is full" in refused(stream.send({"y": y}), 503)
    assert "disk is full" in refused(client.get("/readyz"), 503)
    assert stream.get()["count"] == 0
    allow_pages(10**6)
    ok(client.get("/readyz"))
    stream.post({"y": y})
    stream.assert_equals_library(y)


def test_a_file_that_another_process_is_creating_is_waited_for(tmp_path):
    def use():
        with closing(Database(f"sqlite:///{path}")) as database, database.write() as connection:
            return connection.exec_driver_sql("PRAGMA journal_mode").scalar()

    path = tmp_path / "new.db"
    with closing(sqlite3.connect(path, check_same_thread=False)) as other:
        # The lock that the other holds while it switches the new file to WAL.
        other.execute("BEGIN IMMEDIATE")
        threading.Timer(0.3, other.rollback).start()
        with ThreadPoolExecutor(2) as pool:
            assert [f.result() for f in [pool.submit(use), pool.submit(use)]] == ["wal", "wal"]
