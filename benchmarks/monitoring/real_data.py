"""Alarms on server metrics, and agreement with the Turing Change Point Dataset's annotators."""

import argparse
import json
from collections.abc import Callable
from pathlib import Path

import numpy as np

from breakline import Monitor
from breakline.arrays import Floats

MARGIN = 5
SEASONS = {"art_daily_small_noise": 288, "nyc_taxi": 336}


def _matches(marked: set[int], found: set[int]) -> int:
    """Marked points that have a found point of their own within the margin."""
    free, count = set(found), 0
    for point in sorted(marked):
        nearest = min(sorted(free), key=lambda other: abs(other - point), default=None)
        if nearest is not None and abs(nearest - point) <= MARGIN:
            free.remove(nearest)
            count += 1
    return count


def f1_score(annotations: list[list[int]], points: list[int]) -> float:
    """As in van den Burg and Williams (2020), where index 0 always counts as a change point."""
    marked, found = [{0, *each} for each in annotations], {0, *points}
    precision = _matches(set().union(*marked), found) / len(found)
    recall = float(np.mean([_matches(each, found) / len(each) for each in marked]))
    return 2 * precision * recall / (precision + recall)


def monitor_changepoints(y: Floats) -> list[int]:
    """0-based first indices of regimes, counting missing values too."""
    present = np.flatnonzero(~np.isnan(y))
    return [int(present[a.break_index - 1]) for a in Monitor(training=30).update_many(y).alarms]


def changepoint_scores(file: Path, detect: Callable[[Floats], list[int]]) -> list[float]:
    return [
        f1_score(list(series["annotations"].values()), detect(np.array(series["y"], dtype=float)))
        for series in json.loads(file.read_text()).values()
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        "python -m benchmarks.monitoring.real_data", description=__doc__
    )
    parser.add_argument("data", type=Path, help="holds metrics/*.csv and changepoints/*.json")
    folder = parser.parse_args().data
    for file in sorted(folder.glob("metrics/*.csv")):
        values = np.loadtxt(file, delimiter=",", skiprows=1, usecols=1)
        alarms = Monitor(training=300, season=SEASONS.get(file.stem)).update_many(values).alarms
        print(file.stem, [f"{alarm.break_index} at {alarm.index}" for alarm in alarms])
    for file in folder.glob("changepoints/*.json"):
        for name, detect in [("Breakline", monitor_changepoints), ("nothing", lambda y: [])]:
            print(f"{name}: mean F1 {np.mean(changepoint_scores(file, detect)):.3f}")
