"""A token bucket for each key. Replicas tell each other what they have spent through Redis,
a few times a second, so that no request waits for it."""

import math
import time
from collections import Counter
from dataclasses import dataclass

from redis import Redis

from app.cache import Cache
from app.errors import ServiceError
from app.pools import Pool
from app.security.keys import Key

SHARE_SECONDS = 0.25

_FORGET_SECONDS = 60


class TooManyRequests(ServiceError):
    status = 429


@dataclass(slots=True)
class _Bucket:
    """Holds at most one second's requests."""

    rate: int
    tokens: float
    filled_at: float
    unshared: int = 0

    def refill(self, moment: float) -> None:
        self.tokens = min(self.rate, self.tokens + (moment - self.filled_at) * self.rate)
        self.filled_at = moment


class RateLimiter:
    def __init__(self, default_rate: int, cache: Cache | None) -> None:
        self._default_rate = default_rate
        self._cache = cache
        self._thread = Pool("rates", 1)
        self._buckets: dict[str, _Bucket] = {}
        self._totals: Counter[str] | None = None

    def spend(self, key: Key) -> None:
        moment = time.monotonic()
        bucket = self._buckets.get(key.id)
        if bucket is None:
            rate = key.rate_limit or self._default_rate
            bucket = self._buckets[key.id] = _Bucket(rate, rate, moment)
        bucket.refill(moment)
        if bucket.tokens < 1:
            raise TooManyRequests(
                f"The limit is {bucket.rate} requests a second; slow down, or send batches.",
                headers={"Retry-After": str(math.ceil((1 - bucket.tokens) / bucket.rate))},
            )
        bucket.tokens -= 1
        bucket.unshared += 1

    async def share(self) -> None:
        """Adds this process's requests to the totals in Redis, and charges it for the others'."""
        cache = self._cache
        if cache is None:
            return
        spent = Counter({key: b.unshared for key, b in self._buckets.items() if b.unshared})
        for key in spent:
            self._buckets[key].unshared = 0

        def exchange(client: Redis) -> Counter[str]:
            name, pipeline = cache.key("requests"), client.pipeline()
            for key, count in spent.items():
                pipeline.hincrby(name, key, count)
            pipeline.expire(name, _FORGET_SECONDS)
            pipeline.hgetall(name)
            return Counter({key.decode(): int(n) for key, n in pipeline.execute()[-1].items()})

        totals = await self._thread.run(cache.attempt, exchange)
        # After an outage the difference would span all of it; after a flush it is negative.
        if totals is not None and self._totals is not None:
            for key, elsewhere in (totals - self._totals - spent).items():
                if bucket := self._buckets.get(key):
                    bucket.refill(time.monotonic())
                    bucket.tokens -= elsewhere
        self._totals = totals
