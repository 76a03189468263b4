"""Applies changed rules to the streams that collectors have made."""

from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager

from app.collectors.rules import store
from app.collectors.rules.apply import apply_rules
from app.collectors.rules.rulebook import Rulebook
from app.periodic import repeating_in_thread
from app.services import Services

# Between two transactions, to let waiting writers in.
_PAUSE_SECONDS = 0.005


@asynccontextmanager
async def follow_rules(services: Services) -> AsyncIterator[None]:
    rulebook: Rulebook | None = None
    sweep: Iterator[int] | None = None

    def step() -> float | None:
        nonlocal rulebook, sweep
        held, rulebook = rulebook, store.load(services.database.for_work("chores"), rulebook)
        current = sweep if sweep and held is rulebook else apply_rules(services, rulebook)
        sweep = None
        if next(current, None) is None:
            return None
        sweep = current
        return _PAUSE_SECONDS

    with services.bus.wakeups(store.TOPIC) as wakeup:
        async with repeating_in_thread("apply-rules", step, store.REFRESH_SECONDS, wakeup):
            yield
