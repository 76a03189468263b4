"""The analyses as they run in a process of their own."""

from functools import partial
from typing import Any

import numpy as np

from app.analyses.answers import answer_diagnosis, answer_test
from app.jobs.kinds import Progress
from app.tables.times import Times

KIND = "analysis"
DIAGNOSIS = "diagnose"


class _Accepted(Exception):
    """A method reports progress only once it has accepted its data and options."""


def _stop_once_accepted(share: float) -> None:
    raise _Accepted


class _TimeLabels:
    """Formats only the times that are asked for."""

    def __init__(self, times: Times) -> None:
        self._times = times

    def __len__(self) -> int:
        return len(self._times)

    def __getitem__(self, row: int) -> str:
        return self._times.label(row)


def run_analysis(payload: dict[str, Any], progress: Progress) -> dict[str, Any]:
    """Runs `method` on the data. With `check_only`, it stops where the long work would begin.

    Queued jobs hold these payloads, so a key is never renamed.
    """
    times = payload["times"]
    if isinstance(times, dict):
        times = _TimeLabels(Times(np.array(times["micros"], dtype=np.int64), times["form"]))
    name = payload["method"]
    run = answer_diagnosis if name == DIAGNOSIS else partial(answer_test, name)
    try:
        answer = run(
            np.array(payload["y"], dtype=np.float64),
            {key: np.array(column, dtype=np.float64) for key, column in payload["x"].items()},
            options=payload["options"],
            times=times,
            max_points=payload["max_points"],
            progress=_stop_once_accepted if payload.get("check_only") else progress,
            first_index=payload["stream"]["start"] if payload["stream"] else 1,
        )
    except _Accepted:
        return {}
    answer["skipped"] += payload["file"]["skipped"] if payload["file"] else 0
    return answer | {"file": payload["file"], "stream": payload["stream"]}
