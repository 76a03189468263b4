"""Starts a new regime, also for a stream that is damaged."""

from app.streams.ingest import apply
from app.streams.ingest.draft import Draft, Task


class Reset(Task[None]):
    def __init__(self, name: str) -> None:
        self.name, self.names = name, [name]

    def run(self, draft: Draft) -> None:
        apply.reset(draft, draft.stream(self.name))
