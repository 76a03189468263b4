"""Jobs as the API shows them."""

from collections.abc import Mapping
from typing import Any

import orjson
from pydantic import BaseModel, Field

from app.jobs.store import State
from app.problems import Problem
from app.records import Instant


class JobSummary(BaseModel):
    id: str
    kind: str
    state: State
    progress: float = Field(description="The share of the work that is done, from 0 to 1.")
    attempts: int = Field(description="More than 1 if a worker stopped and the job ran again.")
    created_at: Instant
    started_at: Instant | None
    finished_at: Instant | None
    error: Problem | None = Field(description="Why the job failed.")


class Job(JobSummary):
    result: dict[str, Any] | None = Field(description="What a short request would have answered.")


def show(job: Mapping[Any, Any], result: bytes | None = None) -> dict[str, Any]:
    # A result may be megabytes, and is JSON already.
    summary = JobSummary.model_validate(job).model_dump()
    return summary | {"result": None if result is None else orjson.Fragment(result)}
