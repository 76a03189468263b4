"""False alarms and delays of the monitor, by seeded simulation. Prints Markdown."""

import argparse
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from benchmarks.monitoring.processes import CORE, FURTHER, HELD_OUT, Process
from breakline import Monitor
from breakline.arrays import Floats


def first_alarm(process: Process, y: Floats, x: Floats | None, **settings: Any) -> float:
    alarms = Monitor(on_alarm="hold", **process.settings, **settings).update_many(y, x).alarms
    return alarms[0].index if alarms else np.inf


def false_alarm_rate(process: Process, draws: int, n: int, **settings: Any) -> float:
    rng = np.random.default_rng(0)
    firsts = [first_alarm(process, *process.sample(rng, n), **settings) for _ in range(draws)]
    return float(np.isfinite(firsts).mean())


def delays(
    process: Process, draws: int, shift: float, before: int, after: int = 400, **settings: Any
) -> Floats:
    """Observations from a shift to its alarm, the first counting as 1; infinite if it is missed.

    Draws that alarm before the shift are left out.
    """
    rng, waits = np.random.default_rng(0), np.empty(draws)
    for draw in range(draws):
        y, x = process.sample(rng, before + after)
        y = y + shift * (np.arange(len(y)) >= before)
        waits[draw] = first_alarm(process, y, x, **settings) - before
    return waits[waits > 0]


def _false_alarms(processes: dict[str, Process], draws: int) -> None:
    print("| No break, but | Classic, m = 10 | Robust, m = 10 | Robust, open-ended |")
    print("| --- | ---: | ---: | ---: |")
    for name, process in processes.items():
        classic = "–"
        if "season" not in process.settings:
            rate = false_alarm_rate(process, draws // 4, 1000, mode="classic", horizon=10)
            classic = f"{100 * rate:.0f}"
        # A season lengthens training, and the horizon with it.
        needed = Monitor(**process.settings).status().training_needed
        fixed = false_alarm_rate(process, draws, 10 * needed + 1, horizon=10)
        endless = false_alarm_rate(process, draws, 10_000)
        print(f"| {name} | {classic} | {100 * fixed:.1f} | {100 * endless:.1f} |", flush=True)


def _stacked_paths(
    process: Process, draws: int, n: int, shift: float = 0, **settings: Any
) -> Floats:
    rng, paths = np.random.default_rng(1), []
    for _ in range(draws):
        y = process.draw(rng, n) + shift * (np.arange(n) >= 200)
        path = Monitor(on_alarm="hold", **settings).update_many(y).path
        paths.append(path.detectors["stacked_backward"].statistic[100:])
    return np.array(paths)


def _delays(draws: int) -> None:
    normal, heavy = CORE["normal"], CORE["t(3)"]
    print(
        "| 0.8σ shift after | Horizon | Classic | Robust | Ratio |\n"
        "| ---: | --- | ---: | ---: | ---: |"
    )
    for horizon, before in [
        (10, 100),
        (10, 200),
        (10, 500),
        (None, 100),
        (None, 200),
        (None, 10_000),
    ]:
        classic, robust = (
            np.median(delays(normal, draws, 0.8, before, mode=mode, horizon=horizon))
            for mode in ("classic", "robust")
        )
        ratio = robust / classic
        print(f"| {before} | {horizon or 'open'} | {classic:g} | {robust:g} | {ratio:.2f} |")

    shift, settings = 0.8 * 3**0.5, {"mode": "classic", "horizon": 10}
    limit = np.quantile(_stacked_paths(heavy, draws, 1000, **settings).max(axis=1), 0.95)
    crossed = _stacked_paths(heavy, draws, 600, shift, **settings) >= limit
    waits = np.where(crossed.any(axis=1), crossed.argmax(axis=1) - 99, np.inf)
    robust = np.median(delays(heavy, draws, shift, 200, horizon=10))
    classic = np.median(waits[waits > 0])
    print(f"\nt(3), 0.8σ: robust {robust:g}, size-adjusted classic {classic:g}.")
    for name, sigma in [
        ("normal", 1),
        ("t(3)", 3**0.5),
        ("AR(1) 0.5", 0.75**-0.5),
        ("AR(1) 0.9", 0.19**-0.5),
    ]:
        for size in (3, 10, 1000):
            waits = delays(CORE[name], draws, size * sigma, 200, after=100)
            print(
                f"{name}, {size}σ: median {np.median(waits):g}, longest {waits.max():g}, "
                f"within 10 in {np.mean(waits <= 10):.1%}, "
                f"within 100 in {np.mean(waits <= 100):.1%}."
            )


def _other_changes(draws: int) -> None:
    """Changes that are no level shift, from observation 201 of 600."""
    rng, after = np.random.default_rng(0), np.arange(600) >= 200

    def report(name: str, draw: Callable[[], tuple[Any, Any]], **settings: Any) -> None:
        waits = np.array([first_alarm(CORE["normal"], *draw(), **settings) for _ in range(draws)])
        waits = waits[waits > 200] - 200
        caught = np.isfinite(waits).mean()
        print(f"{name}: median delay {np.median(waits):g}, caught in {caught:.0%}.")

    def slope(size: float) -> tuple[Floats, Floats]:
        x, noise = rng.standard_normal((2, 600))
        return (1 + size * after) * x + noise, x

    def spread(factor: float) -> tuple[Floats, None]:
        return rng.standard_normal(600) * factor**after, None

    for size, mode in product((0.8, 1, 1.5), ("classic", "robust")):
        report(f"slope + {size}, {mode}", partial(slope, size), mode=mode, regressors=["x"])
    for factor in (2, 3, 1 / 2, 1 / 3):
        report(f"spread × {factor:.2g}", partial(spread, factor), watch="volatility")
    report("events from 3% to 40%", lambda: (rng.random(600) < 0.03 + 0.37 * after, None))


def _other_uses(draws: int) -> None:
    for name in ("normal", "AR(1) 0.5", "AR(1) 0.9", "GARCH(1,1)"):
        rng, repeats = np.random.default_rng(0), []
        for _ in range(draws):
            y = CORE[name].draw(rng, 1150) + 100 * (np.arange(1150) >= 150)
            dates = [alarm.index for alarm in Monitor().update_many(y).alarms]
            repeats.append(sum(date > 150 for date in dates) > 1)
        print(f"{name}: a second alarm within 1,000 of a break in {np.mean(repeats):.1%}.")
    _other_changes(draws)
    for name in ("normal", "t(3)", "Poisson(2)", "AR(1) 0.9", "GARCH(1,1)"):
        rate = false_alarm_rate(CORE[name], draws, 1000, horizon=10, watch="volatility")
        print(f"{name}: volatility alarms in {rate:.1%}.")
    for detector in ("forward", "radical"):
        for name in ("normal", "AR(1) 0.5", "GARCH(1,1)"):
            rate = false_alarm_rate(CORE[name], draws, 1000, horizon=10, detectors=[detector])
            print(f"{name}: {detector} alarms in {rate:.1%}.")


def _open_ended(draws: int) -> None:
    for training, m in [(500, 1000), (100, 1000)]:
        rate = false_alarm_rate(
            CORE["normal"], draws, training * m, mode="classic", training=training
        )
        print(f"Classic, open-ended, T = {training}: false alarms by m = {m} in {rate:.1%}.")


PARTS = {
    "core": lambda draws: _false_alarms(CORE, draws),
    "further": lambda draws: _false_alarms(FURTHER, draws),
    "held-out": lambda draws: _false_alarms(HELD_OUT, draws),
    "delays": _delays,
    "other": _other_uses,
    "open-ended": _open_ended,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.monitoring.rates", description=__doc__)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--draws", type=int, default=1000)
    arguments = parser.parse_args()
    PARTS[arguments.part](arguments.draws)
