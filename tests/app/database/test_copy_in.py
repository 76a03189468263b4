import numpy as np
import pytest
from sqlalchemy import exc, select

from app.database import OUTAGES
from app.database.bulk import insert_columns
from app.streams.models import observations

ROWS = 300
COLUMNS = {
    "stream_id": [1] * ROWS,
    "position": np.arange(ROWS),
    "time": [None, *range(1, ROWS)],
    "received_at": [2**62] * ROWS,
    "y": np.arange(ROWS) * 0.1,
    "residual": np.resize([np.nan, 5e-324, np.inf], ROWS),
    "x": [None, '\\N\t"ü"\n', "null"] * (ROWS // 3),
}


@pytest.fixture
def backend():
    return "pgbouncer"


def test_many_rows_at_once_are_stored_as_a_few_at_a_time_are(services):
    with services.database.write() as connection:
        assert insert_columns(connection, observations, COLUMNS) == ROWS
        for start in range(0, ROWS, 50):
            few = {name: column[start : start + 50] for name, column in COLUMNS.items()}
            insert_columns(connection, observations, few | {"stream_id": [2] * 50})
        query = select(observations).order_by(*observations.primary_key)
        rows = [row[1:] for row in connection.execute(query)]
    assert rows[:ROWS] == rows[ROWS:]


def test_a_refused_row_and_a_lost_connection_are_sqlalchemys_errors(services):
    with pytest.raises(exc.IntegrityError), services.database.write() as connection:
        insert_columns(connection, observations, COLUMNS | {"position": [1] * ROWS})

    def write_after_losing_the_connection():
        with services.database.write() as connection:
            connection.connection.driver_connection.pgconn.finish()
            insert_columns(connection, observations, COLUMNS)

    with pytest.raises(OUTAGES):
        write_after_losing_the_connection()
    with services.database.write() as connection:
        assert insert_columns(connection, observations, COLUMNS) == ROWS
