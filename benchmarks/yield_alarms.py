"""False alarms and detections of a monitored panel's streams, on simulated curves.

python -m benchmarks.yield_alarms [--panels 500]
"""

import argparse

import numpy as np
from scipy.signal import lfilter

from app.yields.schemas import PanelMonitor
from breakline import Monitor
from breakline.yields.frozen import FrozenFactors
from tests.yield_panels import LOADINGS, MATURITIES, ROOTS, SHOCKS, simulate

TRAINING, BREAK, DATES = 100, 200, 600
SETTINGS = {
    "default": {},
    '`"tested": null`': {"tested": None},
    '`"lags": 0`': {"lags": 0},
    '`"mode": "classic"`': {"mode": "classic"},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--panels", type=int, default=500)
    rng = np.random.default_rng(0)
    after = np.arange(DATES) >= BREAK
    drift = SHOCKS[1] * lfilter([1], [1, -ROOTS[1]], after)
    # Added to the slope: an intercept of one and of three innovations, and a jump of one point.
    breaks = [np.outer(path, LOADINGS[:, 1]) for path in (drift, 3 * drift, after)]
    stable, broken = [], []
    for _ in range(parser.parse_args().panels):
        yields = simulate(rng, DATES)
        frozen = FrozenFactors.train(MATURITIES, yields[:TRAINING], 3)
        stable.extend(frozen.scores(MATURITIES, yields).T)
        broken.append([frozen.scores(MATURITIES, yields + added)[:, 1] for added in breaks])
    print("| Settings | False alarms | Drift of 1σ | Drift of 3σ | Jump of one point |")
    print("| --- | --: | --: | --: | --: |")
    for label, given in SETTINGS.items():
        settings = PanelMonitor.model_validate(given).monitor_settings().to_dict()
        cells = [f"{np.mean([bool(alarms(settings, scores)) for scores in stable]):.1%}"]
        for panels in zip(*broken, strict=True):
            later = ([i - BREAK for i in alarms(settings, s) if i > BREAK] for s in panels)
            delays = [found[0] for found in later if found]
            cells.append(f"{len(delays) / len(panels):.0%} ({np.median(delays or [np.nan]):.0f})")
        print(f"| {label} | {' | '.join(cells)} |")


def alarms(settings: dict, scores: np.ndarray) -> list[int]:
    return [alarm.index for alarm in Monitor(**settings).update_many(scores).alarms]


if __name__ == "__main__":
    main()
