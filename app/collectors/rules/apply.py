"""Brings the streams that exist into line with the rules, after those have changed."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from sqlalchemy import ColumnElement, select

from app.collectors.models import series
from app.collectors.rules.rulebook import Plan, Rulebook
from app.database import AnyRow
from app.database.bulk import one_of
from app.errors import NotFound, Unavailable
from app.services import Services
from app.streams.copies import Copies
from app.streams.editor import editing
from app.streams.history.retune import Retune
from app.streams.ingest.long_write import write_long
from app.streams.models import streams
from app.streams.schemas import Model
from breakline.errors import BreaklineError
from breakline.monitoring.settings import MonitorSettings

_STREAMS_AT_ONCE = 200

logger = logging.getLogger(__name__)


def is_outdated(rulebook: Rulebook) -> ColumnElement[bool]:
    # Unlike "not equal", this can use the index.
    return (series.c.rules_version < rulebook.version) | (series.c.rules_version > rulebook.version)


def as_applied(rulebook: Rulebook, plan: Plan) -> dict[str, Any]:
    """Columns of the table `series`."""
    return {
        "applied": plan.for_stream,
        "keep_days": plan.keep_days,
        "rule_names": " ".join(plan.rule_names),
        "rules_version": rulebook.version,
    }


def apply_rules(services: Services, rulebook: Rulebook) -> Iterator[int]:
    """Yields how many streams each step dealt with. A busy one is left for the next sweep."""
    database = services.database.for_work("chores")
    with database.read() as connection:
        ids = connection.scalars(select(series.c.stream_id).where(is_outdated(rulebook))).all()
    wanted = select(series, streams.c.name, streams.c.settings).join(streams)
    wanted = wanted.where(one_of(series.c.stream_id, "ids"), is_outdated(rulebook))
    retunes = []
    for start in range(0, len(ids), _STREAMS_AT_ONCE):
        with database.read() as connection:
            rows = connection.execute(wanted, {"ids": ids[start : start + _STREAMS_AT_ONCE]}).all()
        quick = []
        for row in rows:
            plan = rulebook.plan(row.labels, row.is_counter)
            if _needs_retune(row, plan):
                retunes.append(row.stream_id)
            else:
                quick.append((row, plan))
        _record(services, rulebook, quick)
        yield len(quick)
    for stream_id in retunes:
        # Another process may have done it meanwhile.
        with database.read() as connection:
            rows = connection.execute(wanted, {"ids": [stream_id]}).all()
        for row in rows:
            plan = rulebook.plan(row.labels, row.is_counter)
            if not _needs_retune(row, plan) or _retune(services, row.name, plan):
                _record(services, rulebook, [(row, plan)])
        yield len(rows)


def _needs_retune(row: AnyRow, plan: Plan) -> bool:
    is_new = row.applied["settings"] != plan.for_stream["settings"]
    return is_new and MonitorSettings(**row.settings) != plan.settings


def _retune(services: Services, name: str, plan: Plan) -> bool:
    """Whether there is no use in trying again."""
    task = Retune(name, Model(**plan.for_stream["settings"]))
    try:
        write_long(services, Copies(services), task, 0, lambda: True)
    except (Unavailable, NotFound):
        return False
    except BreaklineError as error:
        logger.warning("Stream %s keeps its settings, as its rules' do not fit: %s", name, error)
    return True


def _record(services: Services, rulebook: Rulebook, found: list[tuple[AnyRow, Plan]]) -> None:
    if not found:
        return
    groups: defaultdict[Plan, list[int]] = defaultdict(list)
    with editing(services) as editor:
        # In the order in which other writers wait for streams.
        for row, plan in sorted(found, key=lambda pair: pair[0].name):
            groups[plan].append(row.stream_id)
            old, new, details = row.applied, plan.for_stream, {}
            if old["expect_every"] != new["expect_every"]:
                details["expect_every"] = new["expect_every"]
            if old["labels"] != new["labels"]:
                query = select(streams.c.labels).where(streams.c.id == row.stream_id)
                held = editor.connection.scalar(query) or {}
                own = {key: value for key, value in held.items() if key not in old["labels"]}
                details["labels"] = row.labels | own | new["labels"]
            if details:
                with suppress(NotFound):
                    editor.describe(row.name, details)
        for plan, ids in groups.items():
            update = series.update().where(one_of(series.c.stream_id, "ids"))
            editor.connection.execute(update.values(as_applied(rulebook, plan)), {"ids": ids})
