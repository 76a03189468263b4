"""False alarms and detections of monitored panels, on real curves and on copies without breaks.

python -m benchmarks.yield_alarms FILE... [--panels 200]
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from app.yields.schemas import PanelMonitor
from app.yields.streams import series_of, streams_of
from breakline import Monitor
from breakline.arrays import Floats
from breakline.yields.frozen import FrozenFactors
from breakline.yields.panel import as_panel
from breakline.yields.signals import signals
from tests.yield_panels import LOADINGS, MATURITIES, MEAN, SHOCKS, flipped, shuffled

MONITORS = {
    "`changes`": {"series": "changes"},
    "`changes`, `min_shift` 3": {"series": "changes", "min_shift": 3},
    "`scores`": {"series": "scores"},
}
CHANGES, SENSITIVE, _ = MONITORS.values()
BREAK, PATIENCE = 200, 36


def alarms(given: dict[str, Any], maturities: Floats, yields: Floats) -> list[tuple[int, str]]:
    """The row and description of each alarm that the service would raise."""
    monitor = PanelMonitor.model_validate(given).stored()
    training = yields[: monitor["settings"]["training"]]
    frozen = FrozenFactors.train(maturities, training, monitor["factors"])
    if series_of(monitor) == "scores":
        columns = frozen.scores(maturities, yields)
    else:
        columns = signals(frozen, maturities, yields)
    return sorted(
        (alarm.index - 1 + len(yields) - len(columns), f"{stream.key} {alarm.direction}")
        for stream, column in zip(streams_of(monitor), columns.T, strict=True)
        for alarm in Monitor(**stream.settings.to_dict()).update_many(column).alarms
    )


def caught(rng: np.random.Generator, given: dict[str, Any], drift: float, spread: float) -> bool:
    """Whether a change in the level of a random walk raises an alarm in time."""
    shocks = rng.standard_normal((BREAK + PATIENCE, 3))
    shocks[BREAK:, 0] = drift + spread * shocks[BREAK:, 0]
    yields = MEAN + (shocks * SHOCKS).cumsum(axis=0) @ LOADINGS[:, :3].T
    return any(row >= BREAK for row, _ in alarms(given, MATURITIES, yields))


def percents(rates: list[Any]) -> str:
    return " | ".join(f"{rate:.1%}" for rate in rates)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--panels", type=int, default=200)
    arguments, rng = parser.parse_args(), np.random.default_rng(2)
    draws = range(arguments.panels)
    panels = {file.stem: as_panel(pd.read_csv(file, index_col=0)) for file in arguments.files}
    print(f"| Panel | Copy | {' | '.join(MONITORS)} |\n| --- | --- | --: | --: | --: |")
    for name, panel in panels.items():
        for null in (shuffled, flipped):
            copies = [null(rng, panel.yields) for _ in draws]
            rates = [
                np.mean([bool(alarms(given, panel.maturities, copy)) for copy in copies])
                for given in MONITORS.values()
            ]
            print(f"| {name} | {null.__name__} | {percents(rates)} |", flush=True)
    for name, panel in panels.items():
        found = alarms(CHANGES, panel.maturities, panel.yields)
        print(f"\n{name}: {', '.join(f'{panel.label(row)} {what}' for row, what in found)}")
    print("\n| Change in the level | `changes` | `min_shift` 3 |\n| --- | --: | --: |")
    for drift, spread in [(1, 1), (1.5, 1), (2, 1), (0, 3), (0, 5), (0, 10)]:
        change = f"A drift of {drift}σ a curve" if drift else f"Volatility × {spread}"
        rates = [
            np.mean([caught(rng, given, drift, spread) for _ in draws])
            for given in (CHANGES, SENSITIVE)
        ]
        print(f"| {change} | {percents(rates)} |")


if __name__ == "__main__":
    main()
