"""Numbers and dates as people write them."""

import pytest

from breakline.errors import InputError
from tests.app.tables.samples import series


def column(name, cells):
    rows = "".join(f'{i}\t"{cell}"\n' for i, cell in enumerate(cells))
    return f"{'y' if name == 'time' else 'time'}\t{name}\n{rows}"


def times(*cells, **options):
    return series(column("time", cells), **options).times.labels()


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["+1", ".5", "007", "5.", "1E-3", "-0.0"], [1, 0.5, 7, 5, 0.001, 0]),
        (["1,234.5", "1,234", "12,34,567"], [1234.5, 1234, 1234567]),
        (["1.234,5", "1.234", "-,5"], [1234.5, 1234, -0.5]),
        (["0,125", "1,250"], [0.125, 1.25]),
        (["1.234", "2.345"], [1.234, 2.345]),
        (["1 234,5", "1\u202f000", "1'000"], [1234.5, 1000, 1000]),
        (["$1,200.00", "-$5", "(3.5)", "−2", "7 €"], [1200, -5, -3.5, -2, 7]),
        (["4,1 %", "0,07%"], [0.041, 0.0007]),
        (["0.1", "123456789012345678901234567890"], [0.1, 1.2345678901234568e29]),
    ],
)
def test_numbers(cells, values):
    assert series(column("y", cells)).y.tolist() == values


@pytest.mark.parametrize("mark", [",", "."])
def test_missing_markers_are_skipped_and_never_zero(mark):
    markers = ["", " ", ".", "NA", "ND", "n/a", "NaN", "null", "#N/A", "#DIV/0!", "-", "..", ":"]
    found = series(column("y", [f"1{mark}5", *markers, f"2{mark}5"]))
    assert (found.y.tolist(), found.report.skipped) == ([1.5, 2.5], len(markers))


@pytest.mark.parametrize(
    "cell", ["1,2,3", "1_000", "0x10", "5²", "1 2", "12 ms", "<0.1", "(5", "--5"]
)
def test_text_that_resembles_a_number_is_refused(cell):
    with pytest.raises(InputError, match="Line 3: y is"):
        series(column("y", ["1", cell, "2"]))


def test_another_column_can_settle_the_decimal_mark_and_the_report_says_so():
    found = series("t;y;price\n1;1.120;2,5\n2;963;3,5\n")
    assert found.y.tolist() == [1120, 963]
    assert "1.234 with a decimal comma" in found.report.notes[0]


@pytest.mark.parametrize(
    ("cell", "label"),
    [
        *((cell, "2024-01-31") for cell in ("2024/1/31", "31.01.2024", "1/31/2024", "31-Jan-24")),
        *((cell, "2024-01-31") for cell in ("Jan 31, 2024", "Wednesday, January 31st, 2024")),
        *((cell, "2024-01-31") for cell in ("31JAN2024", "31. Januar 2024", "20240131")),
        *((cell, "2024-03") for cell in ("2024-03", "2024M03", "3/2024", "Mar 2024", "2024Mar")),
        *((cell, "2024-03") for cell in ("Mar-24", "202403", "März 2024")),
        *((cell, "2024Q2") for cell in ("2024Q2", "2024-q2", "Q2 2024", "2024:Q2")),
        ("1871", "1871"),
        ("2020-W53", "2020-12-28"),
        ("1/31/2024 12:05 AM", "2024-01-31T00:05:00Z"),
        ("1/31/2024 12:05:09 pm", "2024-01-31T12:05:09Z"),
        ("2024-01-31T24:00:00Z", "2024-02-01T00:00:00Z"),
        ("2024-01-31 10:00:00.123456789+0530", "2024-01-31T04:30:00.123456Z"),
        ("Wed, 31 Jan 2024 10:00:00 GMT", "2024-01-31T10:00:00Z"),
        ("20240131T100000Z", "2024-01-31T10:00:00Z"),
        ("1706695200000000000", "2024-01-31T10:00:00Z"),
    ],
)
def test_dates(cell, label):
    assert times(cell) == [label]


def test_one_late_date_decides_the_order_of_the_whole_column():
    assert times("01/02/2024", "02/02/2024", "13/02/2024")[0] == "2024-02-01"
    assert times("01/02/2024", "01/03/2024", "01/13/2024")[0] == "2024-01-02"
    assert times("1/1/2023", "1/1/2024") == ["2023-01-01", "2024-01-01"]
    with pytest.raises(InputError, match=r"Line 4: .*when read day-first"):
        times("13/01/2024", "14/01/2024", "01/15/2024")


@pytest.mark.parametrize("date_format", ["day-first", "%d/%m/%Y", "DD/MM/YYYY"])
def test_date_format_settles_the_order(date_format):
    assert times("01/02/2024", "1/3/2024", date_format=date_format) == ["2024-02-01", "2024-03-01"]


def test_date_format_reads_any_other_spelling():
    assert times("day 32 of 2024", date_format="day %j of %Y") == ["2024-02-01"]
    assert times("45322.5", date_format="excel") == ["2024-01-31T12:00:00Z"]
    assert times("1871", date_format="unix") == ["1970-01-01T00:31:11Z"]


def test_spreadsheet_day_numbers_under_a_date_header_are_dates():
    assert series("Date,y\n45322,1\n45323,2\n").times.labels() == ["2024-01-31", "2024-02-01"]


def test_possible_day_numbers_under_another_header_are_reported():
    assert "`date_format` to excel" in series("Time,y\n45322.5,1\n45323,2\n").report.notes[0]


def test_two_digit_years():
    assert times("12/30/99", "12/31/99", "1/3/00") == ["1999-12-30", "1999-12-31", "2000-01-03"]
    assert times("24-01-30", "24-01-31", "24-02-01")[0] == "2024-01-30"
    with pytest.raises(InputError, match=r"day-first .* or year-first"):
        times("13/01/24", "14/01/24")
    with pytest.raises(InputError, match="four-digit years"):
        times(*(f"12/31/{year:02d}" for year in range(100)))


@pytest.mark.parametrize(
    "cell", ["2023-02-29", "2024-13", "2024Q5", "2021-W53", "2024-01-01 25:00", "0000-01-01"]
)
def test_impossible_dates_are_refused(cell):
    with pytest.raises(InputError, match="Line 2: time is"):
        times(cell)


def test_a_zone_moves_only_clock_times_that_lack_one():
    assert times("2024-07-01 12:00", "2024-07-01T12:00Z", timezone="Europe/Berlin") == [
        "2024-07-01T10:00:00Z",
        "2024-07-01T12:00:00Z",
    ]
    assert times("2024-07-01", timezone="Asia/Tokyo") == ["2024-07-01"]
    with pytest.raises(InputError, match=r"Line 2: .*never happened"):
        times("2024-03-31 02:30", timezone="Europe/Berlin")
