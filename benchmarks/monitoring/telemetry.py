"""Scores detectors on labelled production metrics. Prints Markdown.

The folder holds `NAME.csv.gz` files with columns `time`, `y` and `incident`. Nothing is scored in
a series' first three days or 200 rows. Every third series by name was kept out of auto mode's
tuning.
"""

import argparse
import copy
import math
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd

from breakline import Monitor
from breakline.arrays import Floats

#: Rows in which an injected change must be found, and around an incident that explain an alarm.
REACH = 24
WARM_UP_ROWS, WARM_UP_DAYS, DAY = 200, 3, 86_400
PLACES = 6
FACTORS = {"outage": 0.1, "halved": 0.5, "doubled": 2.0, "+25%": 1.25}
KINDS = (*FACTORS, "raised")


class Detector(Protocol):
    def feed(self, y: Floats, time: Floats) -> list[int]:
        """The 0-based rows of the series at which these values raise alarms."""

    def copy(self) -> Self: ...


@dataclass(frozen=True)
class Series:
    name: str
    time: Floats
    y: Floats
    labelled: np.ndarray

    @classmethod
    def read(cls, file: Path) -> Self:
        table = pd.read_csv(file)
        time = pd.to_datetime(table["time"]).to_numpy("datetime64[s]").astype(float)
        y, labelled = table["y"].to_numpy(float), table["incident"].to_numpy() > 0
        return cls(file.name.removesuffix(".csv.gz"), time, y, labelled)

    @property
    def first_scored(self) -> int:
        return max(WARM_UP_ROWS, int(np.sum(self.time < self.time[0] + WARM_UP_DAYS * DAY)))

    @property
    def days(self) -> float:
        return (self.time[-1] - self.time[min(self.first_scored, len(self.y) - 1)]) / DAY

    def near_incident(self, rows: int) -> np.ndarray:
        return np.convolve(self.labelled, np.ones(2 * rows + 1), "same") > 0

    def incidents(self) -> list[tuple[int, int]]:
        """Those of six rows or more. Numenta's labels are wide windows, and so are left out."""
        edges = np.flatnonzero(np.diff(self.labelled, prepend=False, append=False)).tolist()
        return [
            (start, stop)
            for start, stop in zip(edges[::2], edges[1::2], strict=True)
            if self.name.startswith("ms-") and start >= self.first_scored and stop - start >= 6
        ]

    def changes(self) -> Iterator[tuple[str, int, Floats]]:
        """Each injected change's kind, first row and values, in the order of their rows."""
        rows = np.arange(self.first_scored, len(self.y) - REACH)
        rows = rows[~self.near_incident(2 * REACH)[rows]]
        rng = np.random.default_rng(zlib.crc32(self.name.encode()))
        for row in np.sort(rng.choice(rows, PLACES)).tolist() if len(rows) else ():
            low, high = np.quantile(self.y[:row], [0.05, 0.95])
            untouched = self.y[row : row + REACH]
            for kind, factor in FACTORS.items() if low > 0 else ():
                yield kind, row, factor * untouched
            if high > low:
                yield "raised", row, untouched + high - low


@dataclass(frozen=True)
class Outcome:
    """Of one detector on one series."""

    unexplained: int
    days: float
    #: Each injected change's kind and the rows to its alarm, or None.
    delays: list[tuple[str, int | None]]
    incidents: list[bool]


def run(series: Series, detector: Detector, inject: bool = True) -> Outcome:
    alarms, trials, fed = [], [], 0
    for kind, row, values in series.changes() if inject else ():
        alarms += detector.feed(series.y[fed:row], series.time[fed:row])
        trials.append((kind, row, detector.copy().feed(values, series.time[row : row + REACH])))
        fed = row
    alarms += detector.feed(series.y[fed:], series.time[fed:])
    explained, first = series.near_incident(REACH), series.first_scored
    return Outcome(
        sum(row >= first and not explained[row] for row in alarms),
        series.days,
        [
            (kind, next((found - row + 1 for found in rows if found not in alarms), None))
            for kind, row, rows in trials
        ],
        [any(start - 3 <= row <= stop + 3 for row in alarms) for start, stop in series.incidents()],
    )


def unexplained_a_month(outcomes: Sequence[Outcome]) -> float:
    return 30 * sum(each.unexplained for each in outcomes) / sum(each.days for each in outcomes)


def figures(outcomes: Sequence[Outcome]) -> dict[str, float]:
    delays = [pair for each in outcomes for pair in each.delays]
    found = [delay for _, delay in delays if delay]
    caught = {k: np.mean([bool(delay) for kind, delay in delays if kind == k]) for k in KINDS}
    return {
        "unexplained a month": unexplained_a_month(outcomes),
        **caught,
        "all": len(found) / len(delays),
        "delay": float(np.median(found)) if found else math.nan,
        "incidents": np.mean([hit for each in outcomes for hit in each.incidents]),
    }


class Ours:
    def __init__(self, **settings: Any) -> None:
        self.monitor = Monitor(**settings)

    def feed(self, y: Floats, time: Floats) -> list[int]:
        return [alarm.index - 1 for alarm in self.monitor.update_many(y, time=time).alarms]

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.monitor = self.monitor.copy()
        return twin


class River:
    """One of River's detectors, on values standardised by the series' first 200."""

    def __init__(self, detector: Any, series: Series) -> None:
        first = series.y[:WARM_UP_ROWS]
        self.detector, self.row = detector, 0
        self.mean, self.deviation = first.mean(), first.std() or 1.0

    def feed(self, y: Floats, time: Floats) -> list[int]:
        alarms = []
        for value in ((y - self.mean) / self.deviation).tolist():
            self.detector.update(value)
            if self.detector.drift_detected:
                alarms.append(self.row)
            self.row += 1
        return alarms

    def copy(self) -> Self:
        return copy.deepcopy(self)


def at_rate(
    everything: Sequence[Series], make: Callable[[float], Any], highest: float, rate: float
) -> list[Outcome]:
    """A peer at the lowest threshold from 1 to `highest` that keeps to `rate`, by bisection."""
    low, high = 1.0, highest
    while high > 1.1 * low:
        middle = math.sqrt(low * high)
        outcomes = [run(each, River(make(middle), each), inject=False) for each in everything]
        low, high = (middle, high) if unexplained_a_month(outcomes) > rate else (low, middle)
    return [run(each, River(make(high), each)) for each in everything]


def _print(name: str, outcomes: Sequence[Outcome]) -> None:
    found = figures(outcomes)
    cells = [f"{found.pop('unexplained a month'):.2f}"]
    cells += [f"{value:g}" if key == "delay" else f"{value:.0%}" for key, value in found.items()]
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    from river.drift import ADWIN, PageHinkley

    parser = argparse.ArgumentParser(
        "python -m benchmarks.monitoring.telemetry", description=__doc__
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--no-peers", action="store_true")
    arguments = parser.parse_args()
    everything = [Series.read(file) for file in sorted(arguments.folder.glob("*.csv.gz"))]

    def ours(**settings: Any) -> list[Outcome]:
        return [run(each, Ours(**settings)) for each in everything]

    print(f"| Detector | Unexplained | {' | '.join(KINDS)} | All | Delay | Incidents |")
    print("| --- |" + " ---: |" * (len(KINDS) + 4))
    normal = ours(mode="auto")
    _print("Auto", normal)
    _print("Auto, series tuned on", [each for n, each in enumerate(normal) if n % 3 != 2])
    _print("Auto, series kept aside", normal[2::3])
    for sensitivity in ("low", "high"):
        _print(f"Auto, `{sensitivity}`", ours(mode="auto", sensitivity=sensitivity))
    _print("Robust", ours())
    if not arguments.no_peers:
        peer = partial(at_rate, everything, rate=unexplained_a_month(normal))
        _print("PageHinkley", peer(lambda limit: PageHinkley(threshold=limit), 1e9))
        # Its delta cannot be smaller than the smallest float.
        _print("ADWIN", peer(lambda limit: ADWIN(delta=math.exp(-limit), clock=4), 700))


if __name__ == "__main__":
    main()
