from collections import Counter

import numpy as np
import pytest

from benchmarks.monitoring import processes
from breakline import Monitor
from tests.monitor_checks import shifted

TIME = np.arange(100)


def warnings(y, **settings):
    monitor = Monitor(**settings)
    monitor.update_many(y)
    assert monitor.state != "training" or monitor.status().warnings[0].code == "break"
    return monitor.status().warnings


@pytest.mark.parametrize(
    ("draw", "code", "setting", "remedy"),
    [
        (lambda rng: shifted(rng, 100, 61, 3), "break", "training", None),
        (lambda rng: 0.06 * TIME + rng.normal(size=100), "trend", "trend", {"trend": True}),
        (
            lambda rng: rng.normal(size=100).cumsum(),
            "unit_root",
            "transform",
            {"transform": "diff", "training": 99},
        ),
        (
            lambda rng: processes.wave(100, 12) + rng.normal(size=100),
            "season",
            "season",
            {"season": 12},
        ),
        (
            lambda rng: processes.office_hours(100, 24) + rng.normal(size=100),
            "season",
            "season",
            {"season": 24},
        ),
    ],
)
def test_what_the_settings_miss_is_named_and_the_remedy_works(draw, code, setting, remedy):
    rng = np.random.default_rng(0)
    series = [draw(rng) for _ in range(40)]
    found = Counter((w.code, w.setting) for y in series for w in warnings(y))
    assert found[code, setting] >= 30, found
    if remedy:
        assert sum(bool(warnings(y, **remedy)) for y in series) <= 3


@pytest.mark.parametrize("mode", ["classic", "robust"])
def test_the_message_gives_the_date_or_the_period(mode):
    rng = np.random.default_rng(0)
    assert "observation 61," in warnings(shifted(rng, 100, 61, 8), mode=mode)[0].message
    seasonal = processes.wave(100, 12) + 0.3 * rng.normal(size=100)
    assert "every 12 observations" in warnings(seasonal, mode=mode)[0].message


@pytest.mark.parametrize("name", ["normal", "log-normal", "Poisson(2)", "AR(1) 0.5"])
def test_stable_windows_seldom_draw_a_warning(name):
    rng = np.random.default_rng(0)
    assert sum(bool(warnings(processes.CORE[name].draw(rng, 100))) for _ in range(150)) <= 7
