import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from breakline import InputError, LimitError
from breakline.yields.maturities import parse_maturity
from breakline.yields.panel import as_panel

ROWS = [[1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize(
    ("label", "months"),
    [
        ("3M", 3),
        ("1.5 Month", 1.5),
        ("30 Yr", 360),
        ("13 Wk", 3),
        ("60", 60),
        ("SVENY07", 84),
        ("DGS3MO", 3),
        ("H15/H15/RIFLGFCY10_N.B", 120),
        ("YC.B.U2.EUR.4F.G_N_A.SV_C_YM.SR_1Y6M", 18),
        ("BETA0", None),
        ("date", None),
    ],
)
def test_column_names_give_months(label, months):
    assert parse_maturity(label) == months


@pytest.mark.parametrize("dates", [("2020-02", "2020-01"), ("2020Q1", "2019Q4"), ("1000", "999")])
def test_maturities_and_dates_are_sorted(dates):
    panel = as_panel(ROWS, ["10Y", 3, 12], dates)
    assert_array_equal(panel.maturities, [3, 12, 120])
    assert_array_equal(panel.yields, [[5, 6, 4], [2, 3, 1]])
    assert (panel.dates, panel.warnings) == (dates[::-1], ())


def test_labels_that_are_not_dates_keep_their_order():
    panel = as_panel(ROWS, [1, 2, 3], ["10/06/2023", "10/05/2023"])
    assert panel.dates == ("10/06/2023", "10/05/2023")
    assert "first row is taken as the oldest" in panel.warnings[0]


def test_maturities_that_look_like_years_are_pointed_out():
    assert "look like years" in as_panel(ROWS, [0.25, 2, 10]).warnings[0]


@pytest.mark.parametrize(
    "index",
    [
        pd.to_datetime(["2020-01-02", "2020-01-01"]),
        [datetime.date(2020, 1, 2), datetime.date(2020, 1, 1)],
        pd.PeriodIndex(["2020-01-02", "2020-01-01"], freq="D"),
    ],
)
def test_a_data_frame_brings_maturities_and_dates(index):
    frame = pd.DataFrame([[1, 2, 3, None], [4, 5, 6, 7]], index, ["3M", "1Y", "2Y", "5Y"])
    panel = as_panel(frame.convert_dtypes())
    assert panel.dates == ("2020-01-01", "2020-01-02")
    assert_array_equal(panel.yields, [[4, 5, 6, 7], [1, 2, 3, np.nan]])


def test_a_mapping_holds_a_column_a_maturity():
    assert_array_equal(as_panel({"3M": [1, 4], "6M": [2, 5], 12: [3, 6]}).yields, ROWS)


def test_repeats_that_agree_are_merged():
    rows = [[1, 2, 3, 3], [4, 5, None, 6], [1, 2, 3, 3]]
    panel = as_panel(rows, [3, 6, 12, "1Y"], [1, 2, 1])
    assert_array_equal(panel.yields, ROWS)
    assert panel.skipped == 1


def test_empty_curves_and_maturities_are_left_out_and_named():
    rows = [[-1, 2, 3, None], ["ND", ".", "", None], [4, 5, 6, None], [1, None, None, 2]]
    panel = as_panel(rows, [3, 6, 12, 24], ["2001", "2002", "2003", "2004"])
    assert (panel.dates, panel.skipped) == (("2001", "2003"), 2)
    assert_array_equal(panel.yields, [[-1, 2, 3], [4, 5, 6]])
    assert "skipped: 2, the first on 2002" in panel.warnings[0]
    assert "left out: 24 months" in panel.warnings[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((ROWS,), "maturities is missing"),
        (([[1, 2], [3, 4]], [3, 6]), "at least 3 maturities"),
        (([[1, 2, 3, 4]], [3, 6, 12, 6]), "Row 1: maturity 6 appears twice"),
        ((ROWS, [3, -6, 12]), "'-6', which is not a maturity"),
        ((ROWS, [3, "soon", 12]), "'soon', which is not a maturity"),
        ((ROWS, [3, 3.001, 12]), "less than 0.02 months apart"),
        (([[1, 2, 3], [4, 5]], [3, 6, 12]), "Row 2 has 2 yields for 3 maturities"),
        (([1, 2, 3], [3, 6, 12]), "Row 1 has 1 yields"),
        (([[1, 2, 3], [4, "high", 6]], [3, 6, 12]), "Row 2: the yield at 6 months is 'high'"),
        (([[1, 2, 3], [4, 5, np.inf]], [3, 6, 12]), "Row 2: the yield at 12 months is inf"),
        (([[None] * 3], [3, 6, 12]), "no curve with at least 3 yields"),
        (([], [3, 6, 12]), "no curve with at least 3 yields"),
        ((ROWS, [3, 6, 12], ["2020"]), "1 dates for 2 curves"),
        ((ROWS, [3, 6, 12], ["2020", None]), "Row 2 has no date"),
        ((ROWS, [3, 6, 12], ["2020-01", "2020-01-01"]), "Rows 1 and 2 are different curves"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        as_panel(*arguments)


@pytest.mark.parametrize("shape", [(50_001, 3), (2, 121)])
def test_a_panel_beyond_the_limits_is_refused(shape):
    with pytest.raises(LimitError, match="at most"):
        as_panel(np.ones(shape), range(1, shape[1] + 1))
