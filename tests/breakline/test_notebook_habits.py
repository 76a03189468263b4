"""Indexes are aligned, sorted and kept, and every result can show itself."""

import json
import pickle
import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib import dates, pyplot

import breakline
from breakline import InputError
from breakline.registry import describe

matplotlib.use("agg")

DAYS = pd.date_range("2020-01-01", periods=120, name="day")
RNG = np.random.default_rng(0)
STEP = pd.Series(RNG.normal(size=120) + np.repeat([0, 8], [80, 40]), DAYS, name="<b>load</b>")
PRICE = pd.Series(RNG.normal(size=120), DAYS, name="price")
SALES = 2 * PRICE + 0.1 * RNG.normal(size=120)


def slope(y, x):
    return breakline.breakpoints(y, x, breaks=0).regimes[0].coefficients["price"]


@pytest.mark.parametrize("name", [*breakline.TESTS, "diagnose"])
def test_every_result_keeps_the_index_past_gaps_and_shows_itself(name):
    gappy = STEP.mask(np.arange(120) % 10 == 3)
    run = breakline.diagnose if name == "diagnose" else describe(name).function
    result = run(gappy[::-1])
    frame = result.to_frame()
    pd.testing.assert_series_equal(frame["y"], gappy.dropna(), check_names=False)
    assert len(repr(result)) < 300
    assert "sorted, oldest first" in " ".join(result.summary().split())
    assert "<table>" in result._repr_html_()
    assert result.to_frame("tests")["p_value"].between(0, 1).all()
    assert pickle.loads(pickle.dumps(result)).summary() == result.summary()
    json.dumps(result.to_dict(), allow_nan=False)
    figure = result.plot()
    assert figure.axes[0].lines[0].get_xydata()[0, 0] == dates.date2num(DAYS[0])
    pyplot.close(figure)


@pytest.mark.parametrize(
    "index",
    [
        DAYS,
        DAYS.tz_localize("Europe/Berlin"),
        pd.period_range("1990Q1", periods=120, freq="Q"),
        pd.Index(range(1901, 2021)),
        pd.Index(DAYS.strftime("%Y-%m-%d")),
        pd.Index(DAYS.date),
    ],
    ids=["dates", "zoned", "quarters", "years", "text", "date objects"],
)
def test_a_newest_first_series_is_dated_by_any_index_of_times(index):
    y = pd.Series(STEP.to_numpy(), index).mask(np.arange(120) < 5)
    result = breakline.breakpoints(y[::-1])
    assert (result.break_index, result.break_time) == (76, index[80])
    assert result.regimes[1].end_time == index[-1]
    assert result.to_frame("breaks")["break_time"].tolist() == [index[80]]
    assert result.to_frame()["regime"].tolist() == [1] * 75 + [2] * 40
    assert str(index[80])[:10] in repr(result)
    pyplot.close(result.plot())


def test_row_numbers_left_by_a_sort_are_kept_but_neither_sorted_nor_called_times():
    result = breakline.sup_wald(pd.Series(STEP.to_numpy(), range(119, -1, -1)))
    assert (result.break_index, result.break_time, result.warnings) == (81, None, ())
    assert result.index[80] == 39


@pytest.mark.parametrize("wrap", [lambda x: x, pd.Series.to_frame, lambda x: {"price": x}])
def test_y_and_x_are_matched_by_label(wrap):
    assert slope(SALES[5:], wrap(PRICE[:-5])) == pytest.approx(2, abs=0.05)
    assert slope(SALES, wrap(PRICE.sample(frac=1, random_state=0))) == slope(SALES, PRICE)
    result = breakline.sup_wald(SALES[5:], x=wrap(PRICE[:-5]))
    assert (result.observations, result.skipped) == (110, 5)
    assert "matched by label" in result.warnings[0]


def test_rows_without_labels_of_their_own_pair_by_position():
    expected = pytest.approx(slope(SALES, PRICE))
    assert slope(SALES[::-1], PRICE[::-1].reset_index(drop=True)) == expected
    assert slope(SALES[::-1].to_numpy(), PRICE[::-1]) == expected


def test_indexes_that_cannot_be_matched_are_refused():
    with pytest.raises(InputError, match="no index label in common"):
        slope(SALES, PRICE.to_period("D"))
    with pytest.raises(InputError, match="repeated labels"):
        slope(SALES, pd.concat([PRICE, PRICE[:1]]))
    with pytest.raises(InputError, match="Row 1 has no time"):
        breakline.sup_wald(pd.Series(STEP.to_numpy(), DAYS[::-1].where(np.arange(120) > 0)))


def test_polars_columns_and_frames_are_taken_with_their_dates():
    frame = pl.DataFrame({"day": DAYS.date.tolist(), "price": PRICE.values, "y": SALES.values})
    expected = pytest.approx(slope(SALES, PRICE))
    assert slope(frame["y"], frame.select("price")) == expected
    assert slope(frame["y"], frame["price"]) == expected
    assert slope(frame.select("day", "y"), frame.select("day", "price").reverse()) == expected
    steps = frame.select("day", load=pl.Series([None, *STEP.tolist()[1:]])).reverse()
    result = breakline.sup_wald(steps)
    assert result.break_time == DAYS[80].date() == result.to_frame().index[79]
    pyplot.close(result.plot())
    with pytest.raises(InputError, match="real numbers"):
        breakline.sup_wald(frame["day"])
    with pytest.raises(InputError, match="collect"):
        breakline.sup_wald(frame["y"], frame.lazy())


def test_names_stay_text_in_html():
    html = breakline.breakpoints(STEP, {"<script>": PRICE})._repr_html_()
    assert "<script>" not in html
    assert "&lt;script&gt;" in html


def test_the_library_works_without_pandas_polars_or_matplotlib():
    program = """
import sys
sys.modules.update(pandas=None, polars=None, matplotlib=None)
import breakline
result = breakline.bai_ng([value**3 % 17 for value in range(40)])
print(result.summary())
result.to_frame()
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "bai-ng" in done.stdout
    assert "to_frame() needs pandas: pip install pandas" in done.stderr
