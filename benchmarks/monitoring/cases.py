"""Everyday situations, each with the outcome that a user expects. Prints the share of seeds right.

Rows count from 1. A generator draws one series; a check says whether a monitor got it right.
"""

import argparse
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator

from breakline import Alarm, Monitor, MonitorResult, MonitorStatus
from breakline.arrays import Floats
from breakline.monitoring.clock import find_zone

HOUR, DAY = 3600, 86_400
#: Monday, 2 January 2023, in Unix seconds.
MONDAY = 1_672_617_600


@dataclass(frozen=True)
class Series:
    y: Floats
    #: Unix seconds.
    time: Any = None
    x: dict[str, Floats] | None = None


@dataclass(frozen=True)
class Run:
    series: Series
    result: MonitorResult
    status: MonitorStatus

    @property
    def alarms(self) -> tuple[Alarm, ...]:
        return self.result.alarms

    def found(self, *rows: int, within: int = 12) -> bool:
        """Whether the alarms are for these changes and no others, each dated well and in time."""
        return len(self.alarms) == len(rows) and all(
            abs(alarm.break_index - row) <= max(3, within // 4) and 0 <= alarm.index - row < within
            for alarm, row in zip(self.alarms, rows, strict=True)
        )

    def recovered(self, *rows: int, within: int = 12) -> bool:
        """Whether the recoveries are those that begin at these rows, each after an alarm."""
        recoveries, alarms = self.result.recoveries, [alarm.index for alarm in self.alarms]
        return len(recoveries) == len(rows) and all(
            -2 <= recovery.index - row < within and recovery.alarm_index in alarms
            for recovery, row in zip(recoveries, rows, strict=True)
        )

    def occurred(self, *levels: float) -> bool:
        """Whether these levels are in the range of the series."""
        low, high = self.series.y.min(), self.series.y.max()
        return all(low - 0.02 * (high - low) <= level <= high for level in levels)


@dataclass(frozen=True)
class Case:
    name: str
    draw: Callable[[Generator], Series]
    check: Callable[[Run], bool]
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def mode(self) -> str:
        return self.settings.get("mode", "robust")

    def run(self, series: Series) -> Run:
        monitor = Monitor(**self.settings)
        result = monitor.update_many(series.y, series.x, time=series.time)
        return Run(series, result, monitor.status())

    def failures(self, seeds: Sequence[int]) -> list[int]:
        """The seeds whose outcome is wrong."""
        return [s for s in seeds if not self.check(self.run(self.draw(np.random.default_rng(s))))]


def _every(step: int, y: Floats) -> Series:
    return Series(y, MONDAY + step * np.arange(len(y)))


def _steps(rng: Generator, sigma: float, *stretches: tuple[float, int]) -> Series:
    """Daily values from pairs of a level and its number of rows. A level of 0 has no noise."""
    level = np.repeat(*zip(*stretches, strict=True))
    return _every(DAY, level + sigma * rng.standard_normal(len(level)) * (level != 0))


def _daily_cycle(rng: Generator, clock: Any) -> Floats:
    return 500 + 300 * np.sin(2 * np.pi * (clock % DAY) / DAY) + rng.normal(0, 20, len(clock))


def second_outage(rng: Generator) -> Series:
    """An outage of 10 to 30 rows from 151, and a lasting one from 401."""
    length = int(rng.integers(10, 31))
    return _steps(rng, 30, (1000, 150), (0, length), (1000, 250 - length), (0, 300))


def second_step(rng: Generator) -> Series:
    return _steps(rng, 1, (100, 150), (110, 30), (160, 220))


def outage_in_training(rng: Generator) -> Series:
    return _steps(rng, 30, (1000, 40), (0, 20), (1000, 190), (0, 20), (1000, 30))


def warmup_then_shift(rng: Generator) -> Series:
    y = _steps(rng, 1, (100, 200), (150, 300)).y
    return _every(DAY, y + 200 * np.exp(-np.arange(500) / 6))


def daily_cycle_drop_to_zero(rng: Generator) -> Series:
    time = MONDAY + HOUR * np.arange(384)
    return Series(_daily_cycle(rng, time) * (np.arange(384) < 336), time)


def one_sided_after_improvement(rng: Generator) -> Series:
    return _steps(rng, 1, (100, 200), (80, 200), (90, 200))


def leak_from_start(rng: Generator) -> Series:
    return _every(DAY, 100 + 0.5 * np.arange(600) + rng.standard_normal(600))


def leak_from_later(rng: Generator) -> Series:
    return _every(DAY, 100 + 0.5 * np.arange(-200, 400).clip(0) + rng.standard_normal(600))


def slope_change(rng: Generator) -> Series:
    rows = np.arange(600)
    return _every(DAY, 0.1 * rows + 0.3 * (rows - 300).clip(0) + rng.normal(0, 10, 600))


def level_is_intercept(rng: Generator) -> Series:
    price = rng.normal(10, 0.7, 160)
    sales = 2000 - 60 * price + 200 * (np.arange(160) >= 120) + rng.normal(0, 40, 160)
    return Series(sales, x={"price": price})


def season_one_row_missing(rng: Generator) -> Series:
    time = np.delete(MONDAY + HOUR * np.arange(720), rng.integers(300, 500))
    return Series(_daily_cycle(rng, time), time)


def season_dst(rng: Generator) -> Series:
    """Eight weeks of hours on Berlin's clock, which goes forward in the fifth."""
    time = (MONDAY + 7 * 7 * DAY + HOUR * np.arange(1344)).astype(float)
    return Series(_daily_cycle(rng, time + find_zone("Europe/Berlin").offsets(time)), time)


def weekday_holidays(rng: Generator) -> Series:
    """Working days, of which about 3% are missing; 15 lower from row 251."""
    days = np.arange(560)
    days = days[(days % 7 < 5) & (rng.random(560) > 0.03)]
    y = np.array([160, 110, 105, 100, 55])[days % 7] - 15 * (np.arange(len(days)) >= 250)
    return Series(y + rng.normal(0, 5, len(days)), MONDAY + DAY * days)


def irregular_trend(rng: Generator) -> Series:
    """One line, seen weekly up to row 151 and daily after it."""
    days = np.append(7 * np.arange(150), 1050 + np.arange(200))
    return Series(10 + 0.05 * days + rng.standard_normal(350), MONDAY + DAY * days)


def holiday_dip(rng: Generator) -> Series:
    """Days with quiet weekends, at 40% of the usual in rows 296 to 309."""
    days = np.arange(500)
    y = np.where(days % 7 < 5, 1000, 400) * np.where((days >= 295) & (days < 309), 0.4, 1)
    return _every(DAY, y + rng.normal(0, 30, 500))


def short_40_runs(rng: Generator) -> Series:
    return _steps(rng, 1, (100, 25), (120, 15))


def short_late_step(rng: Generator) -> Series:
    return Series(_steps(rng, 1, (100, 36), (120, 4)).y)


def _outages_and_recovery(run: Run) -> bool:
    back = 151 + int(np.argmax(run.series.y[150:] > 0))
    return run.found(151, 401) and run.recovered(back)


def _alarm_for(row: int, after: int = 100) -> Callable[[Run], bool]:
    """One timely alarm for `row`, and none between the disturbed start and it."""

    def check(run: Run) -> bool:
        early = [alarm for alarm in run.alarms if after < alarm.index < row + 12]
        return len(early) == 1 and early[0].index >= row and abs(early[0].break_index - row) <= 3

    return check


def _spoken_levels(alarm: Alarm) -> list[float]:
    levels = re.search(r"from (\S+) to (\S+?),", alarm.summary)
    return [float(level) for level in levels.groups()] if levels else [np.nan]


def _drop_to_zero(run: Run) -> bool:
    return run.found(337, within=6) and run.occurred(run.alarms[0].before, run.alarms[0].after)


def _one_steady_rise(run: Run) -> bool:
    return [(alarm.kind, alarm.direction) for alarm in run.alarms] == [("drift", "up")]


def _one_alarm_about_the_trend(run: Run) -> bool:
    return [
        (alarm.index > 300, alarm.direction, alarm.kind == "drift" or "trend" in alarm.summary)
        for alarm in run.alarms
    ] == [(True, "up", True)]


def _levels_of_sales(run: Run) -> bool:
    # Classic mode's false alarms are not at issue here.
    spoken = [_spoken_levels(a) for a in run.alarms if a.index > 120 and a.kind == "level"]
    return len(spoken) == 1 and run.occurred(*spoken[0]) and spoken[0][0] < spoken[0][1]


def _quiet(run: Run) -> bool:
    return not run.alarms


def _names_the_gap(run: Run) -> bool:
    row = 2 + int(np.argmax(np.diff(run.series.time)))
    return any(
        f"observation {row} " in w.message and '"1d"' in w.message for w in run.status.warnings
    )


def _quiet_at_the_switch(run: Run) -> bool:
    return not any(alarm.index > 150 for alarm in run.alarms)


def _dip_leaves_the_baseline(run: Run) -> bool:
    expected = run.result.path.expected
    return (
        run.found(296)
        and run.recovered(310)
        and expected is not None
        and np.allclose(expected[322:336], expected[280:294], rtol=0.15)
    )


_AUTO = {"mode": "auto"}
_BERLIN = {"timezone": "Europe/Berlin"}

CASES = [
    Case("second outage", second_outage, _outages_and_recovery, _AUTO),
    Case("second outage", second_outage, lambda run: run.found(151, 401)),
    Case("second step", second_step, lambda run: run.found(151, 181), _AUTO),
    Case("second step", second_step, lambda run: run.found(151, 181)),
    Case("outage in training", outage_in_training, _alarm_for(251), _AUTO),
    Case("outage in training", outage_in_training, _alarm_for(251)),
    Case("warm-up, then a shift", warmup_then_shift, _alarm_for(201), _AUTO),
    Case("warm-up, then a shift", warmup_then_shift, _alarm_for(201)),
    Case("daily cycle drops to zero", daily_cycle_drop_to_zero, _drop_to_zero, _AUTO),
    Case(
        "one-sided, after an improvement",
        one_sided_after_improvement,
        lambda run: run.found(401),
        _AUTO | {"alternative": "greater"},
    ),
    Case("leak from the start", leak_from_start, _one_steady_rise, _AUTO),
    Case("leak from later", leak_from_later, _one_steady_rise, _AUTO),
    Case("slope change", slope_change, _one_alarm_about_the_trend, _AUTO),
    Case("slope change", slope_change, _one_alarm_about_the_trend, {"trend": True}),
    Case("level is the intercept", level_is_intercept, _levels_of_sales, {"regressors": ["price"]}),
    Case(
        "level is the intercept",
        level_is_intercept,
        _levels_of_sales,
        {"regressors": ["price"], "mode": "classic"},
    ),
    Case("one row missing", season_one_row_missing, _quiet, _AUTO),
    Case("one row missing", season_one_row_missing, _quiet, {"season": "1d"}),
    Case("one row missing, season in rows", season_one_row_missing, _names_the_gap, {"season": 24}),
    Case("clocks change", season_dst, _quiet, _AUTO | _BERLIN),
    Case("clocks change", season_dst, _quiet, {"season": "1d"} | _BERLIN),
    Case("weekdays with holidays", weekday_holidays, lambda r: r.found(251, within=30), _AUTO),
    Case(
        "weekdays with holidays",
        weekday_holidays,
        lambda run: run.found(251, within=30),
        {"season": "1w"},
    ),
    Case("irregular trend", irregular_trend, _quiet_at_the_switch, _AUTO),
    Case("holiday dip", holiday_dip, _dip_leaves_the_baseline, _AUTO),
    Case("40 runs", short_40_runs, lambda run: run.found(26), _AUTO),
    Case("40 runs, late step", short_late_step, lambda run: run.found(37), _AUTO),
]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.monitoring.cases", description=__doc__)
    parser.add_argument("modes", nargs="*", default=["auto", "robust", "classic"])
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    print("| Case | Mode | Right | First seeds wrong |\n| --- | --- | ---: | --- |")
    for case in CASES:
        if case.mode in arguments.modes:
            wrong = case.failures(seeds)
            listed = ", ".join(map(str, wrong[:5]))
            print(f"| {case.name} | {case.mode} | {1 - len(wrong) / len(seeds):.1%} | {listed} |")


if __name__ == "__main__":
    main()
