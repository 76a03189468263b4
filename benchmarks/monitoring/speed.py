"""CPU time an observation, one call at a time and in batches, beside peers; and the state's size.

Contenders take turns, and each keeps its best time, so that a busy machine slows them alike.
"""

import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from changepoint_online import Focus, Gaussian
from river.drift import ADWIN, PageHinkley
from statsmodels.regression.recursive_ls import RecursiveLS

from breakline import Monitor
from breakline.arrays import Floats

MODES: dict[str, dict[str, Any]] = {
    "auto": {"mode": "auto"},
    "robust": {"on_alarm": "hold"},
    "classic": {"mode": "classic", "on_alarm": "hold"},
}
_START, _STEP = 1.7e9, 60.0


def nanoseconds(runs: Mapping[Any, Callable[[], object]], n: int, rounds: int) -> dict[Any, float]:
    best = dict.fromkeys(runs, np.inf)
    for _ in range(rounds + 1):
        for name, run in runs.items():
            start = time.process_time()
            run()
            best[name] = min(best[name], 1e9 * (time.process_time() - start) / n)
    return best


def one_by_one(detector: Any, values: list[float]) -> None:
    for value in values:
        detector.update(value)


def with_times(monitor: Monitor, values: list[float], times: list[Any]) -> None:
    monitor = monitor.copy()
    for value, when in zip(values, times, strict=True):
        monitor.update(value, time=when)


def focus(values: list[float]) -> None:
    detector = Focus(Gaussian())
    for value in values:
        detector.update(value)
        detector.statistic()


def trained(mode: str, count: int, timed: bool = False) -> Monitor:
    monitor, rng = Monitor(**MODES[mode]), np.random.default_rng(1)
    for rows in np.array_split(np.arange(-count, 0), 20):
        times = _START + _STEP * rows if timed else None
        monitor.update_many(rng.normal(100, 1, len(rows)), time=times)
    return monitor


def single_calls(y: Floats) -> None:
    """From a monitor that has seen 30,000 observations."""
    values, seconds = y.tolist(), _START + _STEP * np.arange(len(y))
    index = pd.to_datetime(seconds, unit="s", utc=True)
    spellings = {
        "Unix seconds": seconds.tolist(),
        "a datetime": index.to_pydatetime().tolist(),
        "a datetime64": list(index.to_numpy("datetime64[us]")),
        "a Timestamp": list(index),
        "ISO text": [each.isoformat() for each in index],
    }
    runs: dict[Any, Callable[[], object]] = {
        "PageHinkley": lambda: one_by_one(PageHinkley(), values),
        "ADWIN": lambda: one_by_one(ADWIN(), values),
        "Focus": partial(focus, values),
    }
    for mode in MODES:
        runs[mode] = partial(lambda m: one_by_one(m.copy(), values), trained(mode, 30_000))
        timed = trained(mode, 30_000, timed=True)
        for name, times in spellings.items():
            runs[f"{mode}, with {name}"] = partial(with_times, timed, values, times)
    costs = nanoseconds(runs, len(y), rounds=12)
    print("| One call of | ns | PageHinkley updates |\n| --- | ---: | ---: |")
    for name, cost in costs.items():
        print(f"| {name} | {cost:,.0f} | {cost / costs['PageHinkley']:.1f} |")


def batches(y: Floats, x: Floats) -> None:
    """From a new monitor to its paths, training included."""

    def batch(mode: str, x: Floats | None = None, **more: Any) -> None:
        Monitor(**MODES[mode], **more).update_many(y, x, time=_START + _STEP * np.arange(len(y)))

    design = np.column_stack([np.ones(len(y)), x])
    runs: dict[Any, Callable[[], object]] = {"Focus": partial(focus, y.tolist())}
    runs |= {mode: partial(batch, mode) for mode in MODES}
    runs["RecursiveLS, k = 4"] = lambda: RecursiveLS(y, design).fit().resid_recursive
    for mode in ("robust", "classic"):
        runs[f"{mode}, k = 4"] = partial(batch, mode, x, regressors=["a", "b", "c"])
    costs = nanoseconds(runs, len(y), rounds=2)
    print("\n| A row in a batch of | ns | Times faster than its peer |\n| --- | ---: | ---: |")
    for name, cost in costs.items():
        peer = costs["RecursiveLS, k = 4" if "k = 4" in name else "Focus"]
        print(f"| {name} | {cost:,.0f} | {peer / cost:.1f} |")


def growth(mode: str, more: Floats) -> None:
    """What a long history does to the cost of a row, and what saving and restoring cost."""
    early, late = trained(mode, 10**4), trained(mode, 10**6)
    runs = {
        monitor: partial(lambda m: m.copy().update_many(more), monitor) for monitor in (early, late)
    }
    costs, saved = nanoseconds(runs, len(more), rounds=10), late.to_bytes()
    moves = {
        "save": lambda: [late.to_bytes() for _ in range(100)],
        "restore": lambda: [Monitor.from_bytes(saved) for _ in range(100)],
    }
    save, restore = nanoseconds(moves, 100, rounds=5).values()
    print(
        f"{mode}: a row after 10^6 costs {costs[late] / costs[early]:.2f} of one after 10^4; the "
        f"state is {len(saved):,} bytes, saved in {save / 1e3:.0f} µs and restored in "
        f"{restore / 1e3:.0f} µs."
    )


def main() -> None:
    rng = np.random.default_rng(0)
    y, x = rng.normal(100, 1, 100_000), rng.standard_normal((100_000, 3))
    single_calls(y[:3000])
    batches(y, x)
    print()
    for mode in MODES:
        growth(mode, y[:10_000])


if __name__ == "__main__":
    main()
