"""False alarms and detections of a monitored panel's streams, on simulated curves.

python -m benchmarks.yield_alarms [--panels 500]
"""

import argparse
from typing import Any

import numpy as np
from scipy.signal import lfilter

from app.yields.schemas import PanelMonitor
from breakline import Monitor
from breakline.arrays import Floats
from breakline.yields.frozen import FrozenFactors
from tests.yield_panels import LOADINGS, MATURITIES, ROOTS, SHOCKS, simulate

TRAINING, BREAK, PATIENCE, DATES = 100, 200, 60, 600
CURVES = {"mild": (ROOTS, False), "harsh": ((0.99, 0.97, 0.9), True)}
SETTINGS = {
    "default": {},
    '`"alpha": 0.01`': {"alpha": 0.01},
    '`"mode": "classic"`': {"mode": "classic"},
}


def draw(rng: np.random.Generator, roots: tuple[float, ...], heavy_tails: bool) -> Floats:
    """Six series: the three factors' scores, then the slope's under each of three breaks."""
    after = np.arange(DATES) >= BREAK
    drift = SHOCKS[1] * lfilter([1], [1, -roots[1]], after)
    yields = simulate(rng, DATES, roots, heavy_tails)
    frozen = FrozenFactors.train(MATURITIES, yields[:TRAINING], 3)
    broken = (yields + np.outer(path, LOADINGS[:, 1]) for path in (drift, 3 * drift, after))
    slopes = [frozen.scores(MATURITIES, panel)[:, 1] for panel in broken]
    return np.vstack([frozen.scores(MATURITIES, yields).T, *slopes])


def outcomes(settings: dict[str, Any], series: Floats) -> list[float]:
    """The share of stable streams with an alarm, then whether each break was caught."""
    alarms = [Monitor(**settings).update_many(scores).alarms for scores in series]
    caught = [any(0 < alarm.index - BREAK <= PATIENCE for alarm in found) for found in alarms[3:]]
    return [sum(map(bool, alarms[:3])) / 3, *caught]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--panels", type=int, default=500)
    count, rng = parser.parse_args().panels, np.random.default_rng(2)
    print("| Curves | Settings | False alarms | Drift of 1σ | Drift of 3σ | Jump of one point |")
    print("| --- | --- | --: | --: | --: | --: |")
    for kind, process in CURVES.items():
        panels = [draw(rng, *process) for _ in range(count)]
        for label, given in SETTINGS.items():
            settings = PanelMonitor.model_validate(given).stored()["settings"]
            rates = np.mean([outcomes(settings, series) for series in panels], axis=0)
            print(f"| {kind} | {label} | {' | '.join(f'{rate:.0%}' for rate in rates)} |")


if __name__ == "__main__":
    main()
