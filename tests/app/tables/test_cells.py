"""Units, codes for missing values, and maturities that a name gives or only suggests."""

import pytest

from breakline.errors import InputError
from tests.app.tables.samples import notes, panel, question, series, workbook


def daily(*cells):
    return "date;v\n" + "".join(f"2024-01-{day:02d};{cell}\n" for day, cell in enumerate(cells, 1))


@pytest.mark.parametrize(
    ("cells", "values", "base"),
    [
        (["3.48M", "5.13K", "950", "-1.1B"], [3480000, 5130, 950, -1.1e9], "plain numbers"),
        (["1.20 K", "3 Mil", "$2.5bn"], [1200, 3e6, 2.5e9], "plain numbers"),
        (["996 ms", "1.02 s", "0", "7µs", "2 mins"], [0.996, 1.02, 0, 7e-6, 120], "seconds"),
        (["996 ms", "1,5 s"], [0.996, 1.5], "seconds"),
        (["512 B", "1.5 KiB", "2 MB"], [512, 1536, 2e6], "bytes"),
        (["512 B", "600 B"], [512, 600], "bytes"),
        (["1.5B", "2B"], [1.5e9, 2e9], "plain numbers"),
        (["900 req/s", "1.2K req/s"], [900, 1200], "req/s"),
        (["21.5 °C", "22 °C"], [21.5, 22], "°C"),
    ],
)
def test_suffixes_are_converted_to_one_unit(cells, values, base):
    found = series(daily(*cells))
    assert found.y.tolist() == values
    assert f"Converted v to {base}" in notes(found)
    if "," not in "".join(cells):
        assert series("\n".join(["v", *cells])).y.tolist() == values
        assert series("\n".join(cells)).y.tolist() == values


@pytest.mark.parametrize("cells", [["1 s", "2 MB", "3 s"], ["1 s", "2", "3 s"], ["1", "5m", "2"]])
def test_units_that_do_not_go_together_or_are_unclear_are_refused(cells):
    with pytest.raises(InputError, match="Line 3: v is"):
        series(daily(*cells))


def test_a_column_with_units_is_offered_but_a_few_sizes_are_labels():
    def table(cell):
        return "date,a,b\n" + "".join(f"2024-01-{d},{cell(d)},{d}.5\n" for d in range(10, 30))

    durations, sizes = table(lambda day: f"{day} ms"), table(lambda day: f"{4 + day // 20 * 4} GB")
    assert "For 'a', name it with `y`" in notes(series(durations))
    assert question(durations.replace(".5", " s")) == ("y", ["a", "b"])
    assert (series(sizes).report.values, notes(series(sizes))) == (("b",), "")


def test_stars_and_unavailable_are_missing_and_a_bound_needs_a_decision():
    found = series(daily(1, "***", "unavailable", "Unknown", 2))
    assert (found.y.tolist(), found.report.skipped) == ([1, 2], 3)
    text = daily("<1", "<1", "<1", 4, 5)
    with pytest.raises(InputError, match=r"Line 2: v is '<1'.*`missing`"):
        series(text)
    assert series(text, missing=["<1"]).y.tolist() == [4, 5]


@pytest.mark.parametrize(
    ("cell", "code"), [("-999.0", "-999"), ("-99,99", "-99.99"), ("9999", "9999")]
)
def test_a_code_is_reported_until_missing_names_it(cell, code):
    text = daily(21, cell, 24, cell, 23)
    assert f"v is {code} in 2 rows" in notes(series(text))
    found = series(text, missing=["other", code])
    assert (found.y.tolist(), found.report.skipped, notes(found)) == ([21, 24, 23], 2, "")


def test_nines_among_their_like_are_no_code():
    assert not notes(series(daily(950, 999, 980, 999, 900)))
    assert not notes(series(daily(99.9, 99.9, 99.9)))


ROWS = "02-Jan-2024,3.1,3.2,3.3\n03-Jan-2024,3.2,3.3,3.4\n"
CODES = "Series ID,FCMYGBAG2D,FCMYGBAG10D,FCMYGBAGID\n"


def test_titles_outrank_the_end_of_a_code():
    titles = (
        "YIELDS\nTitle,Government 2 year bond,Government 10 year bond,Indexed bond\n"
        "Description,At 2 years,At 10 years,Indexed at 10 years\nFrequency,Daily,Daily,Daily\n\n"
    )
    for codes in (CODES, CODES.replace("D,", "M,").replace("IM,", "ID,"), "Series ID,V1,V2,V3\n"):
        assert panel(titles + codes + ROWS).maturities.tolist() == [24, 120]
    assert series(titles + CODES + ROWS, y="government 10 year bond").y.tolist() == [3.2, 3.3]


def test_a_legend_gives_the_maturities_of_series_numbers():
    legend = "SERIES\nid,label\nV1,2 year\nV2,5 year\nV3,Long-term\n\nOBSERVATIONS\n"
    assert panel(f"{legend}date,V1,V2,V3\n{ROWS}").maturities.tolist() == [24, 60]


def test_without_titles_a_doubtful_code_is_a_question():
    assert question(CODES + ROWS, panel) == ("maturity_unit", ["months", "years"])
    assert panel(CODES + ROWS, maturity_unit="years").maturities.tolist() == [24, 120]
    with pytest.raises(InputError, match="decimal point"):
        panel("date,AB025Y,AB050Y,AB100Y\n" + ROWS)


@pytest.mark.parametrize(
    ("header", "months"),
    [
        ("Date, ZC025YR, ZC100YR, ZC3000YR", [3, 12, 360]),
        ("date,BD.CDN.2YR.DQ.YLD,BD.CDN.10YR.DQ.YLD,BD.CDN.LONG.DQ.YLD", [24, 120]),
        ("date,US3M,US2Y,US10Y", [3, 24, 120]),
        ("Datum,6 Monate,1J,10 Jahre", [6, 12, 120]),
        ("date,spot 1 year 6 months,spot 2 years,10-year less 2-year", [18, 24]),
        ("date,1-3 year,5 year,over 10 years", [60]),
        ("years:,1,2,10", [12, 24, 120]),
    ],
)
def test_maturities(header, months):
    assert panel(f"{header}\n{ROWS}").maturities.tolist() == months


def test_a_sheet_with_maturities_in_months_and_in_years():
    rows = [
        [None, "Spot curve, short end"],
        ["Maturity"],
        ["months:", 1, 6, 12],
        ["years:", 1 / 12, 0.5, 1],
        ["#VALUE!"],
        ["2024-01-02", None, 4.5, 4.25],
        ["2024-01-03", 5, 4.5, 4.125],
    ]
    found = panel(workbook({"spot": rows}))
    assert found.maturities.round(9).tolist() == [1, 6, 12]
    assert found.yields[1].tolist() == [5, 4.5, 4.125]
