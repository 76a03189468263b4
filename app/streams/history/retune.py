"""Gives a stream new settings, and recomputes it from its stored observations."""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sqlalchemy import func, select

from app.database import Database
from app.errors import Invalid, TooLarge
from app.streams.answers import path_columns, recomputed
from app.streams.definitions import check_feeder
from app.streams.history import rewrite
from app.streams.ingest import apply
from app.streams.ingest.draft import Draft, Task
from app.streams.ingest.journal import Audience
from app.streams.models import regimes
from app.streams.reading.ranges import find
from app.streams.schemas import Model
from app.streams.stream import Access, Stream
from app.streams.time_forms import NO_TIME
from app.tables.times import format_time
from breakline.results import to_plain

_PREVIEW_SECONDS = 30


@dataclass(eq=False)
class Retune(Task[None]):
    name: str
    model: Model

    def __post_init__(self) -> None:
        self.names = [self.name]

    def run(self, draft: Draft) -> None:
        stream = draft.stream(self.name)
        check_feeder(stream, None)
        _retune(draft, stream, self.model)


def preview(database: Database, name: str, model: Model, max_points: int | None) -> dict[str, Any]:
    """What a retune would give, shaped as a replay's answer. Nothing is stored."""
    with database.read() as connection:
        stream = find(connection, name)
    deadline = time.thread_time() + _PREVIEW_SECONDS

    def pace(seconds: float) -> None:
        if time.thread_time() > deadline:
            raise TooLarge(
                f"The preview takes more than {_PREVIEW_SECONDS} seconds with these settings. "
                "Replay a part of the stream's export instead."
            )

    draft = Draft(Access(database.read, pace))
    tail = _retune(draft, stream, model)
    micros, stretches = tail.rows.micros(), draft.journal.stretches

    def label(index: int) -> str | None:
        moment = int(micros[index - tail.position])
        return None if moment == NO_TIME else format_time(moment, stream.time_form or "instant")

    paths = [stretch.path for stretch in stretches]
    paths = paths or [path_columns(tail.rows.feed(stream.sound_monitor()).path)]
    return {
        "settings": stream.settings,
        **to_plain(stream.status()),
        "duplicates": 0,
        "skipped": 0,
        **recomputed(stream.settings, paths, draft.journal.findings, label, max_points),
    }


def _retune(draft: Draft, stream: Stream, model: Model) -> rewrite.Tail:
    settings = _settings(stream, model)
    # What retention has deleted, or lies too far back, is left to the old settings.
    position = max(stream.first_index, stream.count + 1 - rewrite.MAX_REWRITTEN)
    tail = rewrite.read_tail(draft, stream, position)
    tail = replace(tail, resets=[each for each in tail.resets if each[1] == "reset"])
    is_earlier = (regimes.c.declared_at < position - 1) | (
        (regimes.c.declared_at == position - 1) & (regimes.c.cause == "alarm")
    )
    with draft.access.read() as connection:
        query = select(func.max(regimes.c.regime)).where(regimes.c.stream_id == stream.id)
        regime = connection.scalar(query.where(is_earlier)) or 1
    audience, kept = Audience(notify=False), np.arange(1, len(tail.rows) + 1)
    rewrite.rewind(draft, stream, position, kept, audience, regime, is_retune=True)
    stream.settings = settings
    apply.restart(draft, stream)
    rewrite.play(draft, stream, tail, audience)
    return tail


def _settings(stream: Stream, model: Model) -> dict[str, Any]:
    held = stream.settings["regressors"]
    if "regressors" in model.model_fields_set and set(model.regressors) != set(held):
        raise Invalid(
            f"A stream's regressors cannot change; those of {stream.name!r} are "
            f"{', '.join(held) or 'none'}. Leave `regressors` out, or use a new stream."
        )
    return model.model_copy(update={"regressors": held}).monitor_settings().to_dict()
