"""The one result shape of every retrospective test, and results as plain JSON values."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from breakline.arrays import Floats, Integers


@dataclass(frozen=True, kw_only=True)
class TestResult:
    """A hypothesis test's outcome. Indices are 1-based and count the rows used."""

    __test__ = False

    test: str
    statistic: float
    p_value: float
    #: "<" or ">" when `p_value` is only a bound, because the statistic lies beyond the table.
    p_value_bound: Literal["<", ">"] | None = None
    #: By level: "0.1", "0.05" and "0.01".
    critical_values: Mapping[str, float]
    alpha: float
    reject: bool
    null_hypothesis: str
    alternative_hypothesis: str
    observations: int
    skipped: int = 0
    #: The tuning values used, those chosen from the data included.
    tuning: Mapping[str, Any] = field(default_factory=dict)
    #: Columns of equal length: `index`, `statistic`, `threshold`.
    path: Mapping[str, Floats | Integers] | None = None
    break_index: int | None = None
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON-ready values."""
        return to_plain(self)


def to_plain(value: Any) -> Any:
    """Dataclasses, mappings and arrays as dicts and lists, with None for NaN and infinity."""
    if dataclasses.is_dataclass(value):
        return {f.name: to_plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): to_plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        if value.dtype.kind == "f" and not np.isfinite(value).all():
            return np.where(np.isfinite(value), value, np.array(None)).tolist()
        return value.tolist()
    if isinstance(value, list | tuple):
        return [to_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
