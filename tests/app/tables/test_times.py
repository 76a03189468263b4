from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.tables.times import EARLIEST, LATEST, format_time, format_times, parse_time, parse_times
from app.tables.zones import DAY, SECOND
from breakline.errors import InputError


@pytest.mark.parametrize(
    "label",
    ["1871", "0622", "2020-03", "2020Q1", "2020-03-31", "2020-03-31T09:30:00Z", "7", "-0.5"],
)
def test_a_time_reads_as_it_was_given(label):
    assert format_time(*parse_time(label)) == label


@pytest.mark.parametrize(
    "value",
    [
        1_700_000_000,
        1.7e12,
        "1700000000",
        "2023-11-14 22:13:20",
        "2023-11-14t23:13:20+01:00",
        "20231114T221320Z",
    ],
)
def test_spellings_of_one_instant(value):
    assert parse_time(value) == (1_700_000_000 * SECOND, "instant")


def test_a_counter_does_not_turn_into_years():
    assert parse_times([999, 1000]).labels() == ["999", "1000"]
    assert parse_times(["999", "1000"]).form == "count"
    assert parse_time(1000, like="count") == (1000 * SECOND, "count")
    assert parse_times([1871, 1872.0]).form == "year"


@pytest.mark.parametrize(
    "value",
    [None, True, "", "now", "2020-13", "01/02/2020", float("nan"), 1e300, 10**400, [1], "٢٠٢٠"],
)
def test_what_is_no_time_names_its_row(value):
    with pytest.raises(InputError, match="Row 2: time is"):
        parse_times([5, value])


@given(st.lists(st.floats(-1e10, 1e18) | st.integers(-(10**10), 10**11 - 1), min_size=2))
def test_a_column_of_numbers_equals_its_cells_one_by_one(numbers):
    expected = [parse_time(number, like="instant")[0] for number in numbers]
    found = parse_times(numbers, like="instant").micros
    np.testing.assert_allclose(found, expected, rtol=2e-16)


@given(
    st.lists(st.integers(EARLIEST, LATEST), min_size=1, max_size=4),
    st.sampled_from([1, SECOND, DAY]),
    st.sampled_from(["year", "quarter", "month", "date", "instant"]),
)
def test_no_form_loses_any_of_a_time(micros, unit, form):
    micros = [value // unit * unit for value in micros]
    labels = format_times(micros, form)
    assert labels == [format_time(value, form) for value in micros]
    assert parse_times(labels, like=form).micros.tolist() == micros


def test_a_long_column_is_labelled_in_full_and_in_order():
    labels = format_times(np.arange(100_000) * SECOND)
    assert labels == sorted(set(labels))
    assert (len(labels), labels[-1]) == (100_000, "1970-01-02T03:46:39Z")


@pytest.mark.parametrize(
    "zone", ["Europe/Berlin", "America/Sao_Paulo", "America/Havana", "Australia/Lord_Howe"]
)
def test_a_year_of_local_readings_comes_back_evenly_spaced(zone):
    moments = [datetime(2017, 1, 1, tzinfo=UTC) + timedelta(minutes=30 * i) for i in range(17_520)]
    readings = [moment.astimezone(ZoneInfo(zone)).isoformat()[:19] for moment in moments]
    found = parse_times(readings, timezone=zone).micros
    assert found.tolist() == [int(moment.timestamp()) * SECOND for moment in moments]
