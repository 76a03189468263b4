"""The anchored model and calibrated bands on real panels, beside the defaults, as Markdown.

python -m benchmarks.yield_forecasts FILE[@FIRST_TARGET]...
"""

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from breakline import backtest_yields
from breakline.yields.panel import as_panel

ANCHORED: dict[str, Any] = {"model": "anchored", "band": "calibrated"}
OTHERS: tuple[Any, ...] = ("fpc", "nelson_siegel", "combination", "random_walk")
HEADER = "| Panel and targets | Horizon | Error | p | Pointwise | Whole curve | Score | Defaults |"


def report(sample: str) -> list[str]:
    """Prints a row a horizon. Returns a line on each other model, and one on the time taken."""
    file, _, first = sample.partition("@")
    curves = pd.read_csv(file, index_col=0)
    calendar = as_panel(curves).calendar
    daily = calendar is not None and calendar.months < 1
    design: dict[str, Any] = {
        "horizons": [1, 5, 21] if daily else [1, 3, 6, 12],
        "first_target": first or None,
    }
    result, defaults = (backtest_yields(curves, **design, **each) for each in (ANCHORED, {}))
    new, old = result.to_frame(), defaults.to_frame()
    name = label = f"{Path(file).stem}, {result.index[0][:7]} to {result.index[-1][:7]}"
    for horizon, row in new.iterrows():
        was = old.loc[horizon]
        print(
            f"| {label} | {horizon} | {row.relative:.3f} | {row.p_value:.2g} | {row.coverage:.1%} "
            f"| {row.simultaneous_coverage:.1%} | {row.interval_score / was.interval_score:.2f} "
            f"| {was.relative:.2f}, {was.coverage:.0%} |"
        )
        label = ""
    if first:
        return []
    lines = []
    for model in OTHERS:
        other = backtest_yields(curves, **design, model=model, band="calibrated").to_frame()
        lines.append(
            f"{name}, {model}: pointwise {other.coverage.min():.1%} to {other.coverage.max():.1%}, "
            f"whole curve from {other.simultaneous_coverage.min():.1%}, "
            f"score {(other.interval_score / old.interval_score).mean():.2f}"
        )
    ratios = [seconds(curves, design | ANCHORED) / seconds(curves, design) for _ in range(3)]
    return [*lines, f"{name}: {np.median(ratios):.2f} of the defaults' processor time"]


def seconds(curves: pd.DataFrame, options: dict[str, Any]) -> float:
    start = time.process_time()
    backtest_yields(curves, **options)
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("samples", nargs="+")
    samples = parser.parse_args().samples
    print(f"{HEADER}\n| --- |{' --: |' * 7}")
    print("", *[line for sample in samples for line in report(sample)], sep="\n")


if __name__ == "__main__":
    main()
