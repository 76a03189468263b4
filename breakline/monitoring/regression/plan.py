"""What follows from a monitor's settings: the columns, and the sizes of its state.

The sizes are part of the stored format (see `saved`).
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from breakline.monitoring.cusum.hulls import SIDES
from breakline.monitoring.regression.state import (
    ARRAYS,
    CHANNEL,
    CONTEXT,
    DETECTORS,
    MEMORY,
    MODEL,
    PROGRESS,
    Memory,
    State,
)
from breakline.monitoring.robust import tuning
from breakline.monitoring.settings import MAX_PERIOD, MonitorSettings, last_monitored
from breakline.monitoring.transforms import DIFFERENCES, REMEMBERED, TRANSFORMS

HULL_CAPACITY = 256
# A season given as a duration is sized by the times of this many rows.
_ROWS_FOR_STEP = 24


@dataclass(frozen=True, eq=False)
class Plan:
    settings: MonitorSettings
    #: Seconds between rows under a season that is a duration; 0 until that is measured.
    step: float
    #: Coefficient names in the order of a row.
    columns: tuple[str, ...]
    #: Columns whose coefficients may raise an alarm.
    tested: tuple[int, ...]
    #: Columns behind the watched coordinates. The level stands in for the trend.
    watched: tuple[int, ...]
    periods: tuple[int, ...]
    #: Rows to train on at first, and after an alarm.
    needed: int
    needed_again: int
    #: Observations monitored in a regime, or None for ever.
    length: int | None
    #: Shape and type of each array of `State`, and its byte offset in the memory.
    shapes: dict[str, tuple[tuple[int, ...], np.dtype]]
    offsets: dict[str, int]
    #: The start of the memory, which never changes: the directory, `model` and `periods`.
    constants: bytes
    state_bytes: int

    @property
    def robust(self) -> bool:
        return self.settings.mode == "robust"

    @property
    def fixed(self) -> int:
        """The number of deterministic columns."""
        return 1 + self.settings.trend

    def new_memory(self) -> Memory:
        memory = np.zeros(self.state_bytes, np.uint8)
        memory.data[: len(self.constants)] = self.constants
        memory[self.offsets["last"] : self.offsets["scratch"]].view("<f8").fill(np.nan)
        return memory

    def view(self, memory: Memory) -> State:
        """The arrays that lie in `memory`."""
        places = zip(self.shapes.values(), self.offsets.values(), strict=True)
        return State(*[np.ndarray(shape, kind, memory, at) for (shape, kind), at in places])


@lru_cache(maxsize=1024)
def make_plan(settings: MonitorSettings, step: float) -> Plan:
    robust, fixed = settings.mode == "robust", 1 + settings.trend
    columns = settings.coefficients
    if settings.trend:
        columns = ("intercept", "trend", *columns[1:-1])
    tested = tuple(j for j, name in enumerate(columns) if name in (settings.tested or columns))
    if settings.watch == "volatility":
        tested = (0,)
    watched = tuple(sorted({0 if j < fixed else j for j in tested}))
    declared = settings.periods
    if step:
        rows = (round(duration / step) for duration in settings.durations)
        declared = tuple(period for period in rows if 2 <= period <= MAX_PERIOD)
    # The profile of a period holds that of every period that divides it.
    periods = tuple(
        period
        for period in declared
        if not any(other > period and other % period == 0 for other in declared)
    )
    step_known_at = _ROWS_FOR_STEP if settings.durations and not step else 0

    needed = needed_again = settings.training
    if robust:
        least = tuning.ROWS_A_COEFFICIENT * len(columns)
        needed = max(
            settings.training, least + tuning.SEASONAL_CYCLES * sum(periods), step_known_at + 1
        )
        needed_again = min(needed, max(tuning.SHORTEST_RETRAINING, least, *periods))
    length = None
    if settings.horizon is not None:
        length = last_monitored(settings.horizon, needed) - needed

    first_channel = int(settings.watch == "volatility" or 0 not in watched)
    model = np.zeros(1, MODEL)
    model[0] = (
        robust,
        settings.watch == "volatility",
        TRANSFORMS.index(settings.transform),
        settings.lags + (settings.transform in DIFFERENCES),
        fixed,
        # A constant series has constant lags, and robust mode must monitor it all the same.
        len(columns) - robust * settings.lags,
        first_channel,
        sum(0 < j < len(columns) - settings.lags for j in watched),
        next((p for p in declared if p < min(settings.training, tuning.LONGEST_ECHO)), 0),
        *SIDES[settings.alternative],
        sum(1 << DETECTORS.index(name) for name in settings.detectors),
        length or 0,
        settings.training,
        step,
        step_known_at,
    )
    channels = robust * (len(watched) + first_channel)
    shapes = _shapes(settings, len(columns), len(watched), channels, periods, needed)
    offsets, directory, end = {}, [], ARRAYS * 3 * 8
    for name, (shape, kind) in shapes.items():
        offsets[name] = end
        directory.append((end, *shape, 0)[:3])
        end += math.prod(shape) * kind.itemsize
    constants = (np.array(directory, "<i8"), model, np.array(periods, "<i8"))
    return Plan(
        settings,
        step,
        columns,
        tested,
        watched,
        periods,
        needed,
        needed_again,
        length,
        shapes,
        offsets,
        b"".join(array.tobytes() for array in constants),
        end,
    )


def _shapes(
    settings: MonitorSettings, k: int, d: int, channels: int, periods: tuple[int, ...], needed: int
) -> dict[str, tuple[tuple[int, ...], np.dtype]]:
    training = settings.training
    recent = min(max(3 * training, 256), 768)
    if channels:
        recent = max(recent, min(needed, 4096 + tuning.SEASONAL_CYCLES * sum(periods)))
    window = min(max(511, 2 * training, *(2 * period for period in periods)), 4095)
    delay = min(max(3 * training // 4, 16), 128)
    real, whole = np.dtype("<f8"), np.dtype("<i8")
    return {
        "model": ((1,), MODEL),
        "periods": ((len(periods),), whole),
        "progress": ((1,), PROGRESS),
        "lagged": ((settings.lags,), real),
        "recent": ((recent, k - settings.trend + len(periods)), real),
        "origin": ((k + 1,), real),
        "sizes": ((k,), real),
        "factor": ((k, k + 1), real),
        "trained": ((k,), real),
        "projection": ((d, k), real),
        "profile": ((sum(periods),), real),
        "sums": ((d,), real),
        "hull_sizes": ((2 * d,), whole),
        "hulls": ((2 * d, HULL_CAPACITY, 2), real),
        "channels": ((channels,), CHANNEL),
        "windows": ((channels, window), real),
        "ordered": ((channels, window), real),
        "waiting": ((channels, delay), real),
        "context": ((1,), CONTEXT),
        "last": ((REMEMBERED,), real),
        "times": ((recent, 1 + bool(settings.durations)), real),
        "scratch": ((MEMORY + 1, MEMORY + 1), real),
        "work": ((3, k + 1), real),
    }
