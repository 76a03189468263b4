"""False alarms, and delays at an equal false-alarm rate, beside ADWIN, PageHinkley and Focus.

Every method sees 100 stable observations and then watches 900 more. The peers get the series
standardised by those 100. Each method's one threshold is set so that 5% of break-free series alarm.
"""

import argparse
import math
from collections.abc import Callable, Iterator

import numpy as np
from changepoint_online import Focus, Gaussian
from river.drift import ADWIN, PageHinkley

from benchmarks.monitoring.processes import CORE
from breakline import Monitor
from breakline.arrays import Floats

TRAINING, LENGTH, BREAK = 100, 1000, 200
SHIFTS = (0.25, 0.5, 1, 2, 4)
#: The index of the first alarm on a series at a threshold; higher thresholds alarm less.
Method = Callable[[Floats, float], float]


def _standardised(y: Floats) -> list[float]:
    return ((y - y[:TRAINING].mean()) / y[:TRAINING].std(ddof=1)).tolist()


def _first(flags: Iterator[bool]) -> float:
    return next((t for t, flag in enumerate(flags, 1) if flag and t > TRAINING), math.inf)


def _river(detector: ADWIN | PageHinkley, y: Floats) -> Iterator[bool]:
    for value in _standardised(y):
        detector.update(value)
        yield detector.drift_detected


def _focus(y: Floats) -> Iterator[float]:
    detector = Focus(Gaussian())
    for value in _standardised(y):
        detector.update(value)
        yield detector.statistic()


def _ours(y: Floats) -> Floats:
    path = Monitor(horizon=10, on_alarm="hold").update_many(y).path
    return path.detectors["stacked_backward"].statistic


METHODS: dict[str, Method] = {
    "Breakline": lambda y, limit: _first(iter(_ours(y) >= limit)),
    # A check at every observation, rather than its default of every 32nd, for the least delay.
    "ADWIN": lambda y, limit: _first(_river(ADWIN(delta=math.exp(-limit), clock=1), y)),
    "PageHinkley": lambda y, limit: _first(_river(PageHinkley(threshold=limit), y)),
    "Focus": lambda y, limit: _first(statistic >= limit for statistic in _focus(y)),
}


def calibrate(name: str, series: list[Floats]) -> float:
    """The threshold at which 5% of `series` alarm."""
    if name in ("Breakline", "Focus"):
        path = _ours if name == "Breakline" else lambda y: np.array(list(_focus(y)))
        return float(np.quantile([path(y)[TRAINING:].max() for y in series], 0.95))
    # Bisection. A series that is quiet at one threshold need not be run at a higher one.
    low, high, allowed, undecided = 0.01, 700.0, 0.05 * len(series), series
    for _ in range(10):
        middle = math.sqrt(low * high)
        alarmed = [np.isfinite(METHODS[name](y, middle)) for y in undecided]
        over = sum(alarmed) > allowed
        low, high, allowed = (
            (middle, high, allowed) if over else (low, middle, allowed - sum(alarmed))
        )
        undecided = [y for y, flag in zip(undecided, alarmed, strict=True) if flag == over]
    return high


def _print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main(draws: int) -> None:
    rng = np.random.default_rng(0)

    def sample(name: str, count: int) -> list[Floats]:
        return [np.asarray(CORE[name].draw(rng, LENGTH), dtype=float) for _ in range(count)]

    limits = {}
    for name, sigma in [("normal", 1), ("t(3)", 3**0.5), ("AR(1) 0.5", 0.75**-0.5)]:
        stable, fresh = sample(name, draws), sample(name, draws // 4)
        limits[name] = {method: calibrate(method, stable) for method in METHODS}
        print(f"\nMedian delay on {name} data; thresholds {limits[name]}")
        _print_row("Shift", *METHODS)
        for shift in SHIFTS:
            step, medians = shift * sigma * (np.arange(LENGTH) >= BREAK), []
            for method, limit in limits[name].items():
                waits = np.array([METHODS[method](y + step, limit) for y in fresh]) - BREAK
                medians.append(f"{np.median(waits[waits > 0]):.0f}".replace("inf", "missed"))
            _print_row(f"{shift}σ", *medians)

    print("\nFalse alarms (%) at the thresholds that give 5% on normal data")
    _print_row("No break, but", *METHODS)
    for name in (
        "t(3)",
        "log-normal",
        "AR(1) 0.5",
        "AR(1) 0.9",
        "GARCH(1,1)",
        "volatility doubles",
    ):
        series = sample(name, draws // 4)
        rates = [
            np.isfinite([METHODS[method](y, limit) for y in series]).mean()
            for method, limit in limits["normal"].items()
        ]
        _print_row(name, *(f"{100 * rate:.0f}" for rate in rates))


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.monitoring.peers", description=__doc__)
    parser.add_argument("--draws", type=int, default=1000)
    main(parser.parse_args().draws)
