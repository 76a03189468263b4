"""How often the 95% bands hold on curves simulated from the factor model.

python -m benchmarks.yield_coverage [--panels 4000]
"""

import argparse

import numpy as np

from breakline import forecast_yields
from breakline.yields.splines import SplineSpace
from tests.yield_panels import MATURITIES, simulate

HORIZONS = (1, 6, 12)
LENGTHS = (120, 400, 1500)


def measure(rng: np.random.Generator, dates: int) -> list[list[float]]:
    """One panel. By horizon: the pointwise share, both simultaneous hits, and the width ratio."""
    at = np.arange(3.0, 121)
    panel = simulate(rng, dates + max(HORIZONS))
    future = panel[dates:] @ SplineSpace(MATURITIES).basis(at).T
    simulated, chi_squared = (
        forecast_yields(panel[:dates], MATURITIES, horizons=HORIZONS, at=at, band=band).forecasts
        for band in ("simulated", "chi_squared")
    )
    rows = []
    for narrow, wide in zip(simulated, chi_squared, strict=True):
        curve = future[narrow.horizon - 1]
        pointwise, default, paper = (
            (band.lower <= curve) & (curve <= band.upper)
            for band in (narrow.pointwise, narrow.simultaneous, wide.simultaneous)
        )
        saving = 1 - narrow.simultaneous.multiplier / wide.simultaneous.multiplier
        rows.append([pointwise.mean(), default.all(), paper.all(), saving])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--panels", type=int, default=4000)
    panels = parser.parse_args().panels
    rng = np.random.default_rng(0)
    print("| Curves | Horizon | Pointwise | Simulated | Chi-squared | Narrower by |")
    print("| --: | --: | --: | --: | --: | --: |")
    for dates in LENGTHS:
        means = np.mean([measure(rng, dates) for _ in range(panels)], axis=0)
        for horizon, row in zip(HORIZONS, means, strict=True):
            print(f"| {dates} | {horizon} | {' | '.join(f'{share:.1%}' for share in row)} |")
    print(f"\nStandard error at 95%: {np.sqrt(0.95 * 0.05 / panels):.2%}")


if __name__ == "__main__":
    main()
