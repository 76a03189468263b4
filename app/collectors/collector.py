"""What a process needs to collect: the rules, the series it knows, and the way to the writer."""

import re
import threading
from collections.abc import Callable, Mapping

from app.collectors.batch import Batch
from app.collectors.catalogue import Catalogue, Series
from app.collectors.intake import Intake, Outcome
from app.collectors.refusals import Reason, Refusals, Tally
from app.collectors.rules import store
from app.errors import NotFound, Unavailable
from app.services import Services
from app.streams.ingest.queue import Writer
from breakline.errors import BreaklineError

Decoder = Callable[[bytes, Catalogue, Batch], None]

# The sender knows its samples by their series, and has no rows.
_ROW = re.compile(r"^Row \d+: ")


class Collector:
    def __init__(self, services: Services, writer: Writer) -> None:
        self._services, self._writer = services, writer
        self._database = services.database.for_work("chores")
        self._refreshing = threading.Lock()
        self._tally = Tally()
        self._noted_types: set[tuple[str, bool]] = set()
        self.catalogue = Catalogue(store.load(self._database))

    async def collect(self, body: bytes, decode: Decoder, is_history: bool) -> Refusals:
        """Returns once the samples are on disk. After an error, the request can be sent again."""
        pool = self._services.pools.observations
        batch, intake = await pool.run(self._read, body, decode, is_history)
        if batch.series:
            self._learn(await self._writer.submit(intake), intake, batch.refusals)
        for series, memory in batch.memories.items():
            series.memory = memory
        if batch.refusals:
            self._tally.add(batch.refusals)
        return batch.refusals

    def refresh(self) -> None:
        """Reads the rules again, and stores the count of refusals. Blocks."""
        with self._refreshing:
            held = self.catalogue.rulebook
            if (rulebook := store.load(self._database, held)) is not held:
                self.catalogue = Catalogue(rulebook)
        self._tally.store(self._database)

    def rules_changed(self) -> None:
        """Blocks until this process follows the new rules. Others do within seconds."""
        self.refresh()
        self._services.bus.publish(store.TOPIC)

    def _read(self, body: bytes, decode: Decoder, is_history: bool) -> tuple[Batch, Intake]:
        self._writer.wait_for_lull(body)
        batch, catalogue = Batch(is_history), self.catalogue
        decode(body, catalogue, batch)
        self._note_types(batch.types)
        return batch, Intake(batch, catalogue.rulebook, self._services.settings.max_streams)

    def _note_types(self, types: Mapping[str, bool]) -> None:
        news = types.items() - self._noted_types
        if news and len(self._noted_types) < store.MAX_METRIC_TYPES:
            store.note_types(self._database, dict(news))
            self._noted_types |= news
            self.rules_changed()

    def _learn(self, outcome: Outcome, intake: Intake, refusals: Refusals) -> None:
        for name, (error, samples) in outcome.refused.items():
            if isinstance(error, Unavailable):
                raise error
            reason: Reason = "max_streams" if isinstance(error, NotFound) else "value"
            detail = "" if reason in refusals.details else self._explain(intake.series[name], error)
            refusals.add(reason, detail, samples)
        for name, time in outcome.latest.items():
            intake.series[name].latest = time

    def _explain(self, series: Series, error: BreaklineError) -> str:
        if not isinstance(error, NotFound):
            return f"{series.text[:200]}: {_ROW.sub('', str(error))}"
        return (
            f"Collectors have made {self._services.settings.max_streams:,} streams, the limit of "
            f"BREAKLINE_MAX_STREAMS, so new series such as {series.text[:200]} are not monitored. "
            "Send fewer series, delete some streams, or raise the limit."
        )
