"""Rejection rates at 5% that the papers do not print, as Markdown tables."""

import argparse
from collections.abc import Callable

import numpy as np
from scipy import stats
from scipy.signal import lfilter

import breakline
from breakline.arrays import Floats

ROWS = 1024
TIME = np.arange(ROWS) / ROWS

#: Each takes standard normal noise; then the transform it is tested under.
SCANNED: dict[str, tuple[Callable[[Floats], Floats], str]] = {
    "i.i.d. normal": (lambda e: e, "none"),
    "i.i.d. normal, `square`": (lambda e: e, "square"),
    "AR(0.5)": (lambda e: lfilter([1], [1, -0.5], e), "none"),
    "AR(0.9)": (lambda e: lfilter([1], [1, -0.9], e), "none"),
    "σ × 4 halfway": (lambda e: e * (1 + 3 * (TIME >= 0.5)), "none"),
    "Mean + 1σ halfway": (lambda e: e + (TIME >= 0.5), "none"),
    "Mean + 2σ in the middle third": (lambda e: e + 2 * (np.abs(TIME - 0.5) < 1 / 6), "none"),
    "σ × 2 halfway, `abs`": (lambda e: e * (1 + (TIME >= 0.5)), "abs"),
}
FAMILIES = [
    ("norm", []),
    ("t", [6]),
    ("laplace", []),
    ("gamma", [3]),
    ("expon", []),
    ("uniform", []),
]


def local_variation(draws: int, rng: np.random.Generator) -> None:
    print(f"| Series, n = {ROWS:,} | `mac` | `hac` | `iid` | Pointwise, `mac` |")
    print("| --- | ---: | ---: | ---: | ---: |")
    for label, (model, transform) in SCANNED.items():
        outcomes = []
        for noise in rng.standard_normal((draws, ROWS)):
            mac, hac, iid = (
                breakline.local_variation(model(noise), transform=transform, variance=variance)
                for variance in ("mac", "hac", "iid")
            )
            crossed = any((w.path["statistic"] > w.path["threshold"]).any() for w in mac.windows)
            outcomes.append([mac.reject, hac.reject, iid.reject, crossed])
        print_row(label, np.mean(outcomes, axis=0))


def families(draws: int, rng: np.random.Generator) -> None:
    print("| True family | n = 250 | n = 1,000 |\n| --- | ---: | ---: |")
    for name, shapes in FAMILIES:
        rates = []
        for rows in (250, 1000):
            samples = getattr(stats, name)(*shapes).rvs((draws, rows), random_state=rng)
            tests = (breakline.distribution_test(y, family=name, shapes=shapes) for y in samples)
            rates.append(np.mean([test.reject for test in tests]))
        print_row(f"`{name}` {shapes or ''}".strip(), np.array(rates))


def print_row(label: str, rates: Floats) -> None:
    print(f"| {label} | {' | '.join(f'{rate:.1%}' for rate in rates)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.stability_rates", description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="multiplies the number of draws")
    scale = parser.parse_args().scale
    for table, draws in [(local_variation, 100), (families, 500)]:
        table(round(draws * scale), np.random.default_rng(0))
        print()


if __name__ == "__main__":
    main()
