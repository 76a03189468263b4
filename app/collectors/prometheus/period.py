"""A stretch of time to query, and its pages."""

from collections.abc import Iterator
from dataclasses import dataclass

#: Prometheus refuses a range query of more than 11,000 steps.
PAGE_STEPS = 10_000


@dataclass(frozen=True)
class Period:
    """In milliseconds."""

    start: int
    end: int
    step: int

    @property
    def steps(self) -> int:
        return (self.end - self.start) // self.step + 1

    def pages(self) -> Iterator["Period"]:
        for start in range(self.start, self.end + 1, PAGE_STEPS * self.step):
            yield Period(start, min(self.end, start + (PAGE_STEPS - 1) * self.step), self.step)

    def bounds(self) -> dict[str, str]:
        return {"start": f"{self.start / 1000:.3f}", "end": f"{self.end / 1000:.3f}"}
