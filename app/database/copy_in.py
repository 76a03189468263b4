"""PostgreSQL's COPY, which SQLAlchemy does not offer."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sqlalchemy import Connection, exc

from app.database.postgres import ALSO_OUTAGES


def copy_columns(
    connection: Connection, target: str, types: Sequence[str], columns: Sequence[Any]
) -> int:
    """Adds rows to `target`, a table with its list of columns, and returns how many."""
    statement = f"COPY {target} FROM STDIN (FORMAT BINARY)"
    driver: Any = connection.connection.driver_connection
    try:
        with driver.cursor() as cursor, cursor.copy(statement) as copy:
            copy.set_types([kind.lower() for kind in types])
            for row in zip(*map(_cells, columns), strict=True):
                copy.write_row(row)
    except driver.Error as error:
        # As SQLAlchemy reports the statements that it runs itself.
        if driver.broken:
            connection.invalidate(error)
        if error.sqlstate in ALSO_OUTAGES:
            raise exc.OperationalError(statement, None, error) from error
        raise exc.DBAPIError.instance(statement, None, error, driver.Error) from error
    return len(columns[0])


def _cells(column: Any) -> Any:
    if not isinstance(column, np.ndarray):
        return column
    defined = np.isfinite(column)
    return (column if defined.all() else np.where(defined, column, np.array(None))).tolist()
