"""Auto mode's false alarms and power, by seeded simulation, and its agreement with annotators."""

import argparse
import zlib
from pathlib import Path

import numpy as np

from benchmarks.monitoring.processes import CORE, FURTHER, HELD_OUT, Process
from benchmarks.monitoring.real_data import changepoint_scores
from breakline import Monitor
from breakline.arrays import Floats

ROWS = 10_000


def without_regressors(processes: dict[str, Process]) -> dict[str, Process]:
    return {name: each for name, each in processes.items() if "regressors" not in each.settings}


def false_alarms(name: str, process: Process, draws: int, seed: int = 0) -> float:
    """The mean number in `ROWS` rows. Auto mode is told nothing of the process."""
    rng = np.random.default_rng([seed, zlib.crc32(name.encode())])
    series = (process.sample(rng, ROWS)[0] for _ in range(draws))
    return float(np.mean([len(Monitor(mode="auto").update_many(y).alarms) for y in series]))


def power(shift: float, within: int, history: int, draws: int, seed: int = 0) -> float:
    """The share of shifts in normal noise, up and down in turn, that alarm in time."""
    rng, caught = np.random.default_rng([seed, history]), 0
    for draw in range(draws):
        y = rng.standard_normal(history + within)
        y[history:] += shift * (-1) ** draw
        caught += any(alarm.index > history for alarm in Monitor(mode="auto").update_many(y).alarms)
    return caught / draws


def changepoints(y: Floats) -> list[int]:
    """0-based first indices of regimes. A recovery is noticed two rows after it begins."""
    result, present = Monitor(mode="auto").update_many(y), np.flatnonzero(~np.isnan(y))
    rows = [alarm.break_index for alarm in result.alarms]
    rows += [recovery.index - 2 for recovery in result.recoveries]
    return sorted({int(present[row - 1]) for row in rows})


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.monitoring.auto_rates", description=__doc__
    )
    parser.add_argument("--draws", type=int, default=40)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--annotated", type=Path, help="series of the Turing Change Point Dataset")
    arguments = parser.parse_args()
    for group, processes in {"core": CORE, "further": FURTHER, "held out": HELD_OUT}.items():
        rates = {
            name: false_alarms(name, process, arguments.draws, arguments.seed)
            for name, process in without_regressors(processes).items()
        }
        print(f"{len(rates)} {group} processes: {np.mean(list(rates.values())):.3f} in {ROWS:,}")
        print("".join(f"  {name}: {rate:.2f}\n" for name, rate in rates.items() if rate), end="")
    for history in (100, 300, 1000, 3000):
        shares = (
            power(*change, history, 20 * arguments.draws, arguments.seed)
            for change in [(5, 5), (2, 20), (1, 150)]
        )
        print(f"After {history} rows, 5σ in 5, 2σ in 20, 1σ in 150:", *(f"{s:.0%}" for s in shares))
    if arguments.annotated:
        print(f"Mean F1 {np.mean(changepoint_scores(arguments.annotated, changepoints)):.3f}")


if __name__ == "__main__":
    main()
