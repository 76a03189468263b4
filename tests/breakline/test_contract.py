"""What holds for every registered test, and for the diagnosis, on awkward input."""

import json
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest

import breakline
from breakline import InputError, LimitError
from breakline.registry import describe, inspect_method

METHODS = {name: describe(name) for name in breakline.TESTS}
METHODS["diagnose"] = inspect_method("diagnose", breakline.diagnose)
NOISE = np.random.default_rng(0).normal(size=120)
DUST = 1e-8 * NOISE

pytestmark = pytest.mark.filterwarnings("error")


def methods(condition=lambda method: True):
    chosen = {name: method for name, method in METHODS.items() if condition(method)}
    return pytest.mark.parametrize("method", chosen.values(), ids=chosen)


every_test = methods(lambda method: method.name != "diagnose")


def quick(method):
    return partial(method.function, **{"bootstrap": 39} if "bootstrap" in method.options else {})


def assert_sound(result):
    assert np.isfinite(result.statistic)
    assert 0 < result.p_value <= 1
    if result.p_value_bound is None:
        assert result.reject == (result.p_value < result.alpha) or result.p_value == result.alpha
    json.dumps(result.to_dict(), allow_nan=False)


@every_test
def test_the_result_has_the_common_shape_for_lists_arrays_and_pandas(method):
    result = breakline.run_test(method.name, NOISE.tolist())
    assert_sound(result)
    assert (result.test, result.observations) == (method.name, 120)
    assert list(result.critical_values) == ["0.1", "0.05", "0.01"]
    assert result.null_hypothesis.endswith(".")
    assert result.alternative_hypothesis.endswith(".")
    named = getattr(breakline, method.function.__name__)
    assert named(pd.Series(NOISE, index=range(500, 620))).to_dict() == result.to_dict()


@methods()
@pytest.mark.parametrize("y", [np.zeros(120), np.full(120, 0.1), 5 + DUST, 500 + DUST, 1e9 + DUST])
def test_a_constant_series_is_refused(method, y):
    with pytest.raises(InputError, match="constant"):
        method.function(y)


@methods(lambda method: "trend" in method.options or method.name in ("unit-root", "diagnose"))
@pytest.mark.parametrize("noise", [0, DUST])
def test_an_exact_line_is_refused_where_a_trend_is_allowed(method, noise):
    options = {"trend": True} if "trend" in method.options else {}
    with pytest.raises(InputError, match="deterministic"):
        method.function(3 + 0.1 * np.arange(120) + noise, **options)


@methods(lambda method: method.takes_x)
def test_dummies_that_sum_to_the_intercept_are_refused_by_name(method):
    odd = np.arange(120) % 2
    with pytest.raises(InputError, match="'odd' and 'even' are collinear"):
        method.function(NOISE, {"other": NOISE[::-1], "odd": odd, "even": 1 - odd})


@every_test
@pytest.mark.parametrize(("level", "scale"), [(1e9, 1), (0, 1e-12), (0, 1e40)])
def test_the_level_and_units_of_y_do_not_matter(method, level, scale):
    y = NOISE - NOISE.mean()
    moved, plain = quick(method)(level + scale * y), quick(method)(y)
    assert moved.statistic == pytest.approx(plain.statistic, rel=1e-5, abs=1e-6)


@methods()
@pytest.mark.parametrize("cell", [np.inf, "abc", 1e308])
def test_an_unusable_value_is_refused_by_its_row(method, cell):
    with pytest.raises(InputError, match="Row 7"):
        method.function([*NOISE[:6], cell, *NOISE[6:]])


@methods()
def test_missing_values_are_skipped_and_counted(method):
    gappy = quick(method)([None, *NOISE[:50], ".", "NA", "", "ND", np.nan, *NOISE[50:]]).to_dict()
    whole = quick(method)(NOISE).to_dict()
    assert (gappy["skipped"], gappy["observations"]) == (6, 120)
    assert gappy.get("statistic") == whole.get("statistic")
    assert gappy.get("reading") == whole.get("reading")


@methods()
def test_too_few_observations_are_told_the_true_minimum(method):
    for y in ([], NOISE[:3]):
        with pytest.raises(InputError, match=r"at least \d+ observations") as refusal:
            method.function(y)
    minimum = int(re.search(r"at least (\d+)", str(refusal.value))[1])
    assert quick(method)(NOISE[:minimum]).observations == minimum


@methods()
def test_too_many_observations_are_told_the_limit(method):
    with pytest.raises(LimitError, match=f"at most {method.max_observations:,}"):
        method.function(np.resize(NOISE, method.max_observations + 1))


@every_test
def test_an_extreme_statistic_has_a_true_tail_or_a_marked_bound(method):
    noise = np.random.default_rng(1).normal(size=1200)
    results = [quick(method)(noise[:n] + np.repeat([0, 50], n // 2)) for n in (600, 1200)]
    for result in results:
        assert_sound(result)
    # A clipped value would repeat itself, unmarked.
    first, second = results
    assert first.p_value != second.p_value or first.p_value_bound or first.p_value > 0.99


@methods()
@pytest.mark.parametrize(
    "y",
    [
        np.repeat([500.0, 1100], [70, 50]),
        np.r_[np.zeros(119), 1],
        np.r_[1, np.zeros(119)],
        np.arange(120.0) % 2,
        np.arange(120.0) ** 2,
        1.1 ** np.arange(120),
        np.r_[np.zeros(60), NOISE[:60]],
        np.r_[NOISE[:119], 1e12],
    ],
    ids=["step", "last", "first", "alternating", "parabola", "growth", "idle", "spike"],
)
def test_a_degenerate_series_gets_a_sound_answer_or_a_named_refusal(method, y):
    try:
        result = quick(method)(y)
    except InputError as refusal:
        result = str(refusal)
    if isinstance(result, str):
        assert re.search("constant|deterministic|too few distinct values", result)
    elif method.name == "diagnose":
        assert not re.search(r"\b(nan|inf)\b", " ".join(result.reading))
        breakline.MonitorSettings(**result.settings)
    else:
        assert_sound(result)


@methods()
def test_a_bad_option_is_refused_by_name(method):
    for name in method.options:
        for value in ("nonsense", {"a": 1}, -1.5):
            with pytest.raises(InputError, match=name):
                method.function(NOISE, **{name: value})


def test_run_test_names_what_it_does_not_know():
    with pytest.raises(InputError, match="'sup-wald'"):
        breakline.run_test("chow", NOISE)
    with pytest.raises(InputError, match=r"no option 'trimm'.*trim,"):
        breakline.run_test("sup-wald", NOISE, trimm=0.1)
    with pytest.raises(InputError, match="takes no x"):
        breakline.run_test("unit-root", NOISE, {"a": NOISE})
