"""Size and power of the break tests under autocorrelation, and coverage of the date intervals."""

import numpy as np

import breakline
from benchmarks.diagnosis import after, autoregression

DRAWS = 500
TESTS = ("forward-cusum", "backward-cusum", "stacked-backward-cusum", "ols-cusum", "sup-wald")


def rejection_rates(rng: np.random.Generator) -> None:
    print(f"| n | AR(1) | Shift | {' | '.join(TESTS)} |\n|{' ---: |' * (len(TESTS) + 3)}")
    for rows, root, shift in [
        (100, 0, 0),
        (100, 0.5, 0),
        (100, 0.9, 0),
        (500, 0.5, 0),
        (500, 0.9, 0),
        (100, 0, 1),
        (100, 0.5, 10),
    ]:
        samples = [autoregression(rng, rows, root) + shift * after(0.5, rows) for _ in range(DRAWS)]
        cells = []
        for test in TESTS:
            rates = (
                np.mean([breakline.run_test(test, y, variance=variance).reject for y in samples])
                for variance in ("iid", "hac")
            )
            cells.append(" / ".join(f"{100 * rate:.0f}" for rate in rates))
        print(f"| {rows} | {root} | {shift} | {' | '.join(cells)} |", flush=True)


def interval_coverage(rng: np.random.Generator) -> None:
    for root, shift, variance in [(0, 1, "iid"), (0, 2, "iid"), (0.5, 2, "iid"), (0.5, 2, "hac")]:
        covered = 0
        for _ in range(DRAWS):
            y = autoregression(rng, 200, root) + shift * after(0.5, 200)
            (found,) = breakline.breakpoints(y, breaks=1, max_breaks=1, variance=variance).breaks
            covered += found.interval[0] <= 101 <= found.interval[1]
        print(f"n = 200, AR(1) {root}, shift {shift}, {variance}: {covered / DRAWS:.1%} covered")


if __name__ == "__main__":
    rejection_rates(np.random.default_rng(0))
    interval_coverage(np.random.default_rng(0))
