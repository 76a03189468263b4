"""Small files with invented values, each in the layout of one publisher or tool."""

import csv
import json
from datetime import date, datetime

import numpy as np
import pytest

from app.tables.model import ChoiceError
from breakline.errors import InputError
from tests.app.tables.samples import panel, points, series, workbook

NAN = np.nan


@pytest.mark.parametrize(("header", "missing"), [("DATE", "."), ("observation_date", "")])
def test_fred(header, missing):
    found = series(f"{header},DGS10\n2024-01-01,{missing}\n2024-01-02,3.95\n2024-01-03,3.91\n")
    assert found.y.tolist() == [3.95, 3.91]
    assert found.times.labels() == ["2024-01-02", "2024-01-03"]
    report = found.report
    assert (report.time, report.values) == (header, ("DGS10",))
    assert (report.skipped, report.skipped_lines, found.where(0)) == (1, (2,), "Line 3")


def test_fred_json_ignores_its_constant_date_columns():
    rows = [
        {"realtime_start": "2024-05-01", "date": day, "value": value}
        for day, value in [("2024-01-01", "."), ("2024-01-02", "3.95"), ("2024-01-03", "3.9")]
    ]
    found = points(json.dumps({"count": 3, "observations": rows}))
    assert found == [("2024-01-02", 3.95), ("2024-01-03", 3.9)]


def test_treasury_is_newest_first_with_a_column_that_begins_midway():
    found = panel(
        'Date,"1 Mo","1.5 Month","30 Yr"\n2/18/2025,4.3,4.4,4.7\n2/14/2025,4.2,,4.6\n'
        "02/03/2025,4.1,N/A,4.5\n"
    )
    assert found.maturities.tolist() == [1, 1.5, 360]
    assert found.times.labels() == ["2025-02-03", "2025-02-14", "2025-02-18"]
    np.testing.assert_equal(found.yields, [[4.1, NAN, 4.5], [4.2, NAN, 4.6], [4.3, 4.4, 4.7]])
    assert found.report.order == "reversed"


def test_a_column_that_begins_after_thousands_of_rows_is_kept():
    days = np.datetime64("2000-01-01") + np.arange(9000)
    rows = "".join(f"{day},1.5,{'2.5' * (i > 8000)}\n" for i, day in enumerate(days))
    assert np.nansum(panel("Date,1Y,2Y\n" + rows).yields[:, 1]) == 2.5 * 999


H15 = """\
"Series Description","Market yield at 3-month   constant maturity","Market yield at 10-year"
"Unit:","Percent:_Per_Year","Percent:_Per_Year"
"Multiplier:","1","1"
"Currency:","NA","NA"
"Unique Identifier: ","H15/H15/RIFLGFCM03_N.B","H15/H15/RIFLGFCY10_N.B"
"Time Period","RIFLGFCM03_N.B","RIFLGFCY10_N.B"
2024-01-01,ND,ND
2024-01-02,5.4,3.9
2024-01-03,5.5,NA
"""


def test_h15():
    found = panel(H15)
    assert found.maturities.tolist() == [3, 120]
    np.testing.assert_equal(found.yields, [[5.4, 3.9], [5.5, NAN]])
    assert (found.report.header_line, found.report.skipped) == (6, 1)
    assert found.report.notes == [
        "Left out 5 lines of titles or notes above the data, from line 1."
    ]
    assert points(H15, y="riflgfcy10_n.b") == [("2024-01-02", 3.9)]


GSW = """\
"Note: a research product, not an official release."

Series,Compounding Convention,Mnemonic(s)
Zero-coupon yield,Continuously Compounded,SVENYXX
Par yield,Coupon-Equivalent,SVENPYXX
Instantaneous forward rate,Continuously Compounded,SVENFXX
One-year forward rate,Coupon-Equivalent,SVEN1FXX
Parameters,N/A,BETA0 to TAU2

Date,BETA0,SVEN1F01,SVENF01,SVENPY01,SVENPY02,SVENY01,SVENY02,TAU1
1961-06-14,3.9,3.8,3.5,2.1,2.2,3.1,3.2,0.3
1961-06-15,3.9,3.8,3.5,2.3,2.4,3.3,NA,-999.99
"""


def test_gsw_gives_the_zero_coupon_curve_unless_another_is_named():
    found = panel(GSW)
    assert found.report.values == ("SVENY01", "SVENY02")
    assert found.maturities.tolist() == [12, 24]
    np.testing.assert_equal(found.yields, [[3.1, 3.2], [3.3, NAN]])
    assert panel(GSW, y="SVENPY").yields.tolist() == [[2.1, 2.2], [2.3, 2.4]]
    with pytest.raises(ChoiceError, match="No curve is 'other'"):
        panel(GSW, y="other")


def bundesbank(*terms):
    keys = [f"BBSIS.D.I.ZST.ZI.EUR.S1311.B.A604.{term}.R.A.A._Z._Z.A" for term in terms]
    rows = [
        ('""', "Zinsstruktur / 10,0 Jahre;"),
        ("Einheit", "Prozent;"),
        ("Dezimalstellen", "2;"),
        ("Stand vom", "20.03.2024 12:29:02 Uhr;"),
        ("2024-03-15", "2,45;"),
        ("2024-03-16", ".;Kein Wert vorhanden"),
        ("2024-03-18", "-0,39;"),
        ('""', "Bemerkung: vorläufig;"),
    ]
    header = '\ufeff""' + "".join(f";{key};{key}_FLAGS" for key in keys)
    return "\n".join([header, *(first + f";{rest}" * len(keys) for first, rest in rows)])


def test_bundesbank():
    found = series(bundesbank("R10XX"))
    assert found.y.tolist() == [2.45, -0.39]
    assert found.report.values[0].endswith("_Z.A")
    assert (found.report.separator, found.report.skipped) == (";", 1)
    assert panel(bundesbank("R10XX", "R005X")).maturities.tolist() == [6, 120]


def test_ecb_with_two_date_columns():
    title = "Yield curve spot rate, {0}-year maturity (YC.B.U2.EUR.4F.G_N_A.SV_C_YM.SR_{0}Y)"
    text = (
        f'"DATE","TIME PERIOD","{title.format(1)}","{title.format(10)}"\n'
        '"2024-01-31","2024Jan","3.1","2.2"\n"2024-02-29","2024Feb","3.2","2.4"\n'
    )
    assert points(text, y=title.format(10)) == [("2024-01-31", 2.2), ("2024-02-29", 2.4)]
    assert panel(text).maturities.tolist() == [12, 120]


def ecb_long(*terms):
    rows = [
        f"YC.B.U2.SR_{term},B,2024-01-0{day},{day}.{number},A,6\n"
        for number, term in enumerate(terms, 1)
        for day in (2, 3)
    ]
    return "KEY,FREQ,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS\n" + "".join(rows)


def test_ecb_long_format():
    assert points(ecb_long("10Y")) == [("2024-01-02", 2.1), ("2024-01-03", 3.1)]
    several = ecb_long("10Y", "3M", "1Y6M")
    assert panel(several).maturities.tolist() == [3, 18, 120]
    assert panel(several).yields.tolist() == [[2.2, 2.3, 2.1], [3.2, 3.3, 3.1]]
    assert series(several, y="SR_3M").y.tolist() == [2.2, 3.2]
    with pytest.raises(ChoiceError) as refusal:
        series(several)
    assert refusal.value.candidates[0] == "YC.B.U2.SR_10Y"
    with pytest.raises(InputError, match=r"Line 5: YC.B.U2.SR_3M is 'x'"):
        panel(several.replace("3.2", "x"))


def test_yfinance():
    text = (
        "Price,Close,High,Volume\nTicker,ABC,ABC,ABC\nDate,,,\n"
        "2024-01-02 00:00:00-05:00,184.5,187.3,82488700\n2024-01-03 00:00:00-05:00,183.1,184.7,5\n"
    )
    assert points(text, y="close")[0] == ("2024-01-02T05:00:00Z", 184.5)
    assert series(text, y="Close").report.time == "Date"
    with pytest.raises(ChoiceError, match="`y`: 'Close', 'High', 'Volume'"):
        series(text)


def test_yfinance_with_several_tickers():
    text = "Price,Close,Close\nTicker,ABC,XYZ\nDate,,\n2024-01-02,1.5,7.5\n2024-01-03,2.5,8.5\n"
    assert series(text, y="Close XYZ").y.tolist() == [7.5, 8.5]


@pytest.mark.parametrize(
    "content",
    [
        'sep=,\r\n"Time","p99"\r\n2023-11-14 22:13:20,0.25\r\n2023-11-14 22:14:20,0.5\r\n',
        '"Time"\t"p99"\r\n1700000000000\t0.25\r\n1700000060000\t0.5\r\n'.encode("utf-16"),
        "Series;Time;Value\np99;2023-11-14T23:13:20+01:00;0.25\np99;2023-11-14T22:14:20Z;0.5\n",
    ],
)
def test_grafana(content):
    assert points(content) == [("2023-11-14T22:13:20Z", 0.25), ("2023-11-14T22:14:20Z", 0.5)]


def prometheus(*instances, kind="matrix"):
    values = [[1700000000, "1.5"], [1700000015.5, "NaN"], [1700000030.25, "2e-3"]]
    result = [{"metric": {"__name__": "load", "instance": i}, "values": values} for i in instances]
    return json.dumps({"status": "success", "data": {"resultType": kind, "result": result}})


def test_prometheus():
    found = series(prometheus("a"))
    assert found.y.tolist() == [1.5, 0.002]
    assert found.times.labels() == ["2023-11-14T22:13:20Z", "2023-11-14T22:13:50.250000Z"]
    assert (found.report.format, found.report.skipped) == ("prometheus", 1)
    chosen = series(prometheus("web-1", "web-2"), y="web-2")
    assert chosen.report.values == ('load{instance="web-2"}',)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (prometheus("a", "b"), "Several columns hold numbers"),
        (prometheus(), "holds no series"),
        (prometheus("a", kind="vector"), "query_range"),
        ('{"status":"error","errorType":"bad_data","error":"parse error"}', "parse error"),
        (prometheus("a").replace("1.5", "+Inf"), "Row 1: .* is '\\+Inf'"),
    ],
)
def test_prometheus_results_without_one_usable_series_are_explained(content, message):
    with pytest.raises(InputError, match=message):
        series(content)


def test_excel_with_a_title_empty_rows_date_cells_and_percent_cells():
    rows = [
        [],
        [None, "Growth, 2024"],
        [],
        [None, "Month", "Growth"],
        [None, date(2024, 1, 31), 0.025],
        [],
        [None, datetime(2024, 2, 29), 1.125],
        [None, date(2024, 3, 31), "#N/A"],
        [None, "Total", 1.15],
    ]
    found = series(workbook({"About": [["Made up"]], "Data": rows}, {"C": "0.0%"}))
    assert found.y.tolist() == [0.025, 1.125]
    assert found.times.labels() == ["2024-01-31", "2024-02-29"]
    assert (found.report.sheet, found.report.skipped, found.where(1)) == ("Data", 1, "Row 7")
    assert points("Month,Growth\n2024-01-31,2.5%\n2024-02-29,112.5%\n") == [
        ("2024-01-31", 0.025),
        ("2024-02-29", 1.125),
    ]


def test_several_sheets_of_data_need_a_choice():
    book = workbook({name: [["y"], [value], [2]] for name, value in (("North", 1), ("South", 5))})
    with pytest.raises(ChoiceError, match="`sheet`: 'North', 'South'"):
        series(book)
    assert series(book, sheet="south").y.tolist() == [5, 2]


def test_excel_csv_in_windows_1252_with_thousands_separators():
    text = 'Date,Umsätze €\r\n1/13/2024,"1,234.50"\r\n1/14/2024,"(2,000)"\r\n'
    found = series(text.encode("cp1252"))
    assert found.y.tolist() == [1234.5, -2000]
    assert (found.report.values, found.report.encoding) == (("Umsätze €",), "windows-1252")


@pytest.mark.parametrize("folder", ["as-downloaded", "series", "metrics", "yields"])
def test_real_downloads_give_the_numbers_that_they_hold(shared, folder):
    paths = sorted((shared / "data" / folder).glob("*.csv"))
    assert paths
    for path in paths:
        rows = list(csv.reader(path.read_text().splitlines()))[1:]
        if path.name.startswith("treasury"):
            rows.reverse()
        if folder == "yields" or path.name.startswith("treasury"):
            expected = [[float(cell or "nan") for cell in row[1:]] for row in rows]
            np.testing.assert_equal(panel(path.read_bytes()).yields, expected)
        else:
            labels = [row[0].replace(" ", "T") + "Z" * (" " in row[0]) for row in rows]
            pairs = zip(labels, rows, strict=True)
            assert points(path.read_bytes()) == [(t, float(r[1])) for t, r in pairs if r[1] != "."]
