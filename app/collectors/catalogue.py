"""The series that this process has seen, by the bytes in which their labels arrive."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import orjson

from app.collectors.labels import stream_labels
from app.collectors.rules.rulebook import Plan, Rulebook
from app.streams.titles import collected_name, series_text

# Room for about 200,000 ordinary series. When it is full, it is filled again from nothing.
_BUDGET_BYTES = 192 << 20
_ENTRY_BYTES = 450


@dataclass(slots=True, eq=False)
class Series:
    name: str
    #: As JSON, which takes a fifth of a dict's memory.
    packed_labels: bytes
    is_counter: bool | None
    plan: Plan
    #: The time of its stream's latest sample, when this process last wrote to it.
    latest: int | None = None
    #: What a decoder remembers from one request to the next.
    memory: Any = None

    @property
    def labels(self) -> dict[str, str]:
        return orjson.loads(self.packed_labels)

    @property
    def text(self) -> str:
        return series_text(self.labels)


class Catalogue:
    """Belongs to one version of the rules. Threads may share it, as a race only repeats work."""

    def __init__(self, rulebook: Rulebook) -> None:
        self.rulebook = rulebook
        #: None for a series that is dropped.
        self.known: dict[bytes, Series | None] = {}
        self._free = _BUDGET_BYTES

    def add(
        self,
        key: bytes,
        pairs: Collection[tuple[str, str]],
        is_counter: bool | None = None,
        variant: str = "",
    ) -> Series | None:
        """Raises `InputError` for labels that no stream can have."""
        labels = stream_labels(pairs)
        plan, series = self.rulebook.plan(labels, is_counter), None
        if self._free < 0:
            self.known.clear()
            self._free = _BUDGET_BYTES
        self._free -= len(key) + _ENTRY_BYTES
        if not plan.drop:
            # Copied, because orjson leaves its result in a buffer of a kilobyte or more.
            packed = bytes(memoryview(orjson.dumps(labels)))
            series = Series(collected_name(labels, variant), packed, is_counter, plan)
            self._free -= len(packed)
        self.known[key] = series
        return series
