"""How often the diagnosis reads simulated series rightly. Prints a Markdown table."""

import argparse
from collections import Counter
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from breakline.arrays import Floats
from breakline.breaks.regression import fit_regression
from breakline.diagnosis.model import PURPOSE, build_model


def autoregression(rng: Generator, rows: int, root: float) -> Floats:
    return lfilter([1], [1, -root], rng.standard_normal(rows + 200))[200:]


def garch(rng: Generator, rows: int) -> Floats:
    values, variance = rng.standard_normal(rows), 1.0
    for t in range(rows):
        values[t] *= variance**0.5
        variance = 0.1 + 0.1 * values[t] ** 2 + 0.8 * variance
    return values


def after(share: float, rows: int) -> Floats:
    return 1.0 * (np.arange(rows) >= share * rows)


def with_regressor(rng: Generator, rows: int, change: float) -> Floats:
    x = autoregression(rng, rows, 0.5)
    return np.c_[(1 + change * after(0.5, rows)) * x + autoregression(rng, rows, 0.3), x]


#: Each process, and its right reading. One that returns two columns is a regression.
PROCESSES: dict[str, tuple[Callable[[Generator, int], Floats], str]] = {
    "normal": (lambda r, n: r.standard_normal(n), "stable"),
    "t(3)": (lambda r, n: r.standard_t(3, n), "stable"),
    "log-normal": (lambda r, n: r.lognormal(size=n), "stable"),
    "Poisson(2)": (lambda r, n: r.poisson(2, n) * 1.0, "stable"),
    "AR(1) 0.5": (lambda r, n: autoregression(r, n, 0.5), "stable"),
    "AR(1) 0.9": (lambda r, n: autoregression(r, n, 0.9), "stable"),
    "MA(1) -0.6": (lambda r, n: lfilter([1, -0.6], [1], r.standard_normal(n)), "stable"),
    "GARCH(1,1) 0.1, 0.8": (garch, "changing_volatility"),
    "regression, AR(1) errors": (lambda r, n: with_regressor(r, n, 0), "stable"),
    "shift of 1": (lambda r, n: r.standard_normal(n) + after(0.6, n), "broken"),
    "shift of 2.5, AR(1) 0.5": (
        lambda r, n: autoregression(r, n, 0.5) + 2.5 * after(0.6, n),
        "broken",
    ),
    "shift of 2 and back": (
        lambda r, n: r.standard_normal(n) + 2 * (after(0.3, n) - after(0.6, n)),
        "broken",
    ),
    "slope from 1 to 2": (lambda r, n: with_regressor(r, n, 1), "broken"),
    "volatility doubles": (
        lambda r, n: r.standard_normal(n) * (1 + after(0.5, n)),
        "changing_volatility",
    ),
    "trend of 4 in all, AR(1) 0.3": (
        lambda r, n: autoregression(r, n, 0.3) + np.linspace(0, 4, n),
        "trending",
    ),
    "random walk": (lambda r, n: r.standard_normal(n).cumsum(), "integrated"),
    "random walk, t(3) steps": (lambda r, n: r.standard_t(3, n).cumsum(), "integrated"),
    "random walk with drift": (lambda r, n: r.normal(0.3, size=n).cumsum(), "integrated"),
    "random walk whose drift changes": (
        lambda r, n: r.normal(0.7 * after(0.5, n)).cumsum(),
        "integrated",
    ),
    "sine of height 2": (
        lambda r, n: autoregression(r, n, 0.3) + 2 * np.sin(np.arange(n) * np.pi / 6),
        "stable, season 12",
    ),
    "weekends and a shift of 3": (
        lambda r, n: r.standard_normal(n) + 3 * (np.arange(n) % 7 > 4) + 3 * after(0.5, n),
        "broken, season 7",
    ),
}


def readings(process: str, rows: int, draws: int, rng: Generator) -> Counter[str]:
    """The verdicts, with any season. The battery does not affect them, so it is not run."""
    found: Counter[str] = Counter()
    for _ in range(draws):
        data = PROCESSES[process][0](rng, rows).reshape(rows, -1)
        model = build_model(fit_regression(data[:, 0], data[:, 1:], False, PURPOSE), None, 0.05)
        found[", season ".join([model.verdict, *map(str, model.periods)])] += 1
    return found


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.diagnosis", description=__doc__)
    parser.add_argument("--draws", type=int, default=100)
    parser.add_argument("series", nargs="*", help="names from the first column; by default all")
    arguments, rng = parser.parse_args(), np.random.default_rng(0)
    draws = arguments.draws
    print("| Series | Right reading | n = 100 | n = 500 | Commonest error |")
    print("| --- | --- | ---: | ---: | --- |")
    for process in arguments.series or PROCESSES:
        right = PROCESSES[process][1]
        short, long = (readings(process, rows, draws, rng) for rows in (100, 500))
        shares = " | ".join(f"{found[right] / draws:.0%}" for found in (short, long))
        error = next((name for name, _ in (short + long).most_common() if name != right), "")
        print(f"| {process} | {right} | {shares} | {error} |", flush=True)


if __name__ == "__main__":
    main()
