"""The data frames of tests and diagnoses, built from a result's fields by name."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from breakline import checks
from breakline.display.optional import data_frame
from breakline.labels import Labels

Answer = Mapping[str, Any]

_LISTS = ("breaks", "regimes", "volatility_changes", "stable_periods", "moments", "sequential")
_OUTCOME = ("statistic", "p_value", "p_value_bound", "reject", "break_index", "break_time")
_PREFIXES = {"coefficients": "", "standard_errors": "se_"}


def frame_of(answer: Answer, labels: Labels, table: str) -> Any:
    """The frame called `table`: "observations", "tests", or one of the result's lists."""
    checks.choice("table", table, ["observations", "tests", *(n for n in _LISTS if n in answer)])
    if table == "observations":
        return _observations(answer, labels)
    if table == "tests":
        tests = answer["tests"] if "tests" in answer else {answer["test"]: answer}
        rows = [{name: test.get(name) for name in _OUTCOME} for test in tests.values()]
        return data_frame(rows, list(tests)).rename_axis("test")
    return data_frame([_flat(record) for record in answer[table]])


def _observations(answer: Answer, labels: Labels) -> Any:
    positions = np.arange(1, len(labels.y) + 1)
    columns: dict[str, Any] = {"observation": positions, "y": labels.y}
    for name, values in (answer.get("path") or {}).items():
        if name != "index":
            columns[name] = np.full(len(positions), np.nan)
            columns[name][answer["path"]["index"] - 1] = values
    if profile := answer.get("profile"):
        for name in ("mean", "standard_deviation"):
            columns[name] = np.interp(positions, profile["index"], profile[name])
    if "breaks" in answer:
        starts = [found["break_index"] for found in answer["breaks"]]
        columns["regime"] = np.searchsorted(starts, positions, side="right") + 1
    return data_frame(columns, labels.index)


def _flat(record: Answer) -> dict[str, Any]:
    """A record with a column for each coefficient and for each end of an interval."""
    flat: dict[str, Any] = {}
    for name, value in record.items():
        if name in _PREFIXES:
            for key, item in value.items():
                column = _PREFIXES[name] + key
                flat[f"{column}_coefficient" if column in record else column] = item
        elif name in ("interval", "interval_times"):
            suffix = "index" if name == "interval" else "time"
            flat[f"earliest_{suffix}"], flat[f"latest_{suffix}"] = value
        else:
            flat[name] = value
    return flat
