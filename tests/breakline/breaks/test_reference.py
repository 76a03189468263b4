"""Against the R packages backCUSUM, strucchange and urtrend."""

import json

import numpy as np
import pandas as pd
import pytest

import breakline

SERIES = ["nile", "us-real-interest", "uk-seatbelt", "us-durables-productivity"]
pytestmark = pytest.mark.parametrize("series", SERIES)


def load(shared, series, reference):
    frame = pd.read_csv(shared / "data" / "series" / f"{series}.csv")
    expected = json.loads((shared / "reference" / reference).read_text())[series]
    return frame["y"], frame.iloc[:, 2:], expected


def test_single_break_statistics(shared, series):
    y, x, expected = load(shared, series, "cusum.json")
    results = {test: breakline.run_test(test, y, x) for test in expected["tests"]}
    assert {t: r.statistic for t, r in results.items()} == pytest.approx(
        expected["tests"], abs=1e-5
    )
    assert results["ols-cusum"].p_value == pytest.approx(expected["p_values"]["ols-cusum"])
    # strucchange approximates a simulation on a finite grid, which lies a little lower.
    approximate = expected["p_values"]["sup-wald"]
    assert results["sup-wald"].p_value == pytest.approx(approximate, rel=0.4, abs=1e-15)


def test_break_dates_criteria_and_intervals(shared, series):
    y, x, expected = load(shared, series, "cusum.json")
    expected, result = expected["breakpoints"], breakline.breakpoints(y, x)
    assert [found.break_index - 1 for found in result.breaks] == expected["last_index_of_regime"]
    intervals = [[end - 1 for end in found.interval] for found in result.breaks]
    assert intervals == expected.get("interval_95", [])
    np.testing.assert_allclose(result.rss, expected["rss"], rtol=1e-7)
    np.testing.assert_allclose(result.bic, expected["bic"], atol=1e-5, rtol=0)


def test_unit_root_statistics(shared, series):
    y, _, expected = load(shared, series, "unit-root.json")
    for lags in (0, 1):
        for name, value in expected[f"lags_{lags}"].items():
            variant = name.removesuffix("_robust")
            result = breakline.unit_root(y, variant=variant, robust=variant != name, lags=lags)
            assert result.statistic == pytest.approx(value, abs=1e-5), (lags, name)
