"""Rules, and the types of metrics, in the database."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection, Select, func, select

from app.collectors.labels import is_named_as_counter
from app.collectors.models import metric_types, rules, series
from app.collectors.rules.rulebook import Fields, Rulebook
from app.database import Database, now, upsert
from app.errors import Conflict, NotFound

#: Is woken when the rulebook has changed.
TOPIC = "rules"
#: How soon a process that was not woken learns of it.
REFRESH_SECONDS = 2.0
MAX_RULES = 500
MAX_METRIC_TYPES = 50_000


def load(database: Database, held: Rulebook | None = None) -> Rulebook:
    """The current rulebook, which is `held` itself if nothing has changed."""
    types = select(metric_types.c.name, metric_types.c.is_counter).where(metric_types.c.is_misnamed)
    with database.read() as connection:
        found = {row.name: row.rule for row in connection.execute(select(rules))}
        misnamed = {row.name: row.is_counter for row in connection.execute(types)}
    if held and (held.rules, held.misnamed) == (found, misnamed):
        return held
    return Rulebook(found, misnamed)


def save(database: Database, name: str, rule: Fields) -> bool:
    """Whether it is new."""
    values = {"rule": rule, "updated_at": now()}
    with database.write() as connection:
        if connection.execute(rules.update().where(rules.c.name == name), values).rowcount:
            return False
        if connection.execute(select(func.count()).select_from(rules)).scalar_one() >= MAX_RULES:
            raise Conflict(f"There are {MAX_RULES} rules, which is the limit; delete one first.")
        insert = upsert(connection, rules).values(name=name, **values)
        connection.execute(insert.on_conflict_do_update(index_elements=["name"], set_=values))
    return True


def delete(database: Database, name: str) -> None:
    with database.write() as connection:
        if not connection.execute(rules.delete().where(rules.c.name == name)).rowcount:
            raise _no_such_rule(name)


def read(database: Database, name: str) -> dict[str, Any]:
    if not (found := _shown(database, select(rules).where(rules.c.name == name))):
        raise _no_such_rule(name)
    return found[0]


def read_after(database: Database, name: str, limit: int) -> list[dict[str, Any]]:
    query = select(rules).where(rules.c.name > name).order_by(rules.c.name)
    return _shown(database, query.limit(limit))


def note_types(database: Database, are_counters: Mapping[str, bool]) -> None:
    """A name that is ever called a gauge stays one.

    OpenMetrics calls the counter `bytes_total` by the name `bytes`, which may be a gauge too.
    """
    rows = [
        {"name": name, "is_counter": is_it, "is_misnamed": is_it != is_named_as_counter(name)}
        for name, is_it in sorted(are_counters.items())
    ]
    with database.write() as connection:
        held = connection.execute(select(func.count()).select_from(metric_types)).scalar_one()
        if held < MAX_METRIC_TYPES:
            insert = upsert(connection, metric_types)
            statement = insert.on_conflict_do_update(
                index_elements=["name"],
                set_={name: insert.excluded[name] for name in ("is_counter", "is_misnamed")},
                where=metric_types.c.is_counter & ~insert.excluded.is_counter,
            )
            connection.execute(statement, rows[: MAX_METRIC_TYPES - held])


def _shown(database: Database, query: Select[Any]) -> list[dict[str, Any]]:
    with database.read() as connection:
        rows, counts = connection.execute(query).all(), _stream_counts(connection)
    return [
        {"name": row.name, **row.rule, "streams": counts[row.name], "updated_at": row.updated_at}
        for row in rows
    ]


def _stream_counts(connection: Connection) -> Counter[str]:
    counts: Counter[str] = Counter()
    query = select(series.c.rule_names, func.count()).group_by(series.c.rule_names)
    for names, count in connection.execute(query):
        counts.update(dict.fromkeys(names.split(), count))
    return counts


def _no_such_rule(name: str) -> NotFound:
    return NotFound(f"There is no rule {name!r}; GET /v1/rules lists them.")
