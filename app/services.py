"""What routes and workers share: the settings, the database, Redis, the bus and threads."""

from collections.abc import Callable, Iterator
from contextlib import AbstractAsyncContextManager, ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, Request

from app.bus import Bus
from app.cache import Cache
from app.config import Settings
from app.database import Database
from app.database.migrate import migrate
from app.pools import Pools


@dataclass(frozen=True)
class Services:
    settings: Settings
    database: Database
    cache: Cache | None
    bus: Bus
    pools: Pools = field(default_factory=Pools)


#: Something that runs for as long as the process serves.
Background = Callable[[Services], AbstractAsyncContextManager[object]]


@contextmanager
def open_services(settings: Settings) -> Iterator[Services]:
    with ExitStack() as stack:
        database = Database(settings.database_url, settings.database_pool_size)
        stack.enter_context(closing(database))
        if settings.migrate_on_start:
            migrate(database)
        cache = None
        if settings.redis_url:
            cache = stack.enter_context(closing(Cache(settings.redis_url, settings.redis_prefix)))
        yield Services(settings, database, cache, stack.enter_context(closing(Bus(cache))))


async def _services(request: Request) -> Services:
    return request.app.state.services


ServicesDep = Annotated[Services, Depends(_services)]
