"""Comments, split times, dates across, mixed frequencies and second tables."""

import csv
import io
import json
import zipfile

import numpy as np
import pytest

from app.tables.model import NoRowsError
from breakline.errors import InputError
from tests.app.tables.samples import notes, panel, points, question, series, workbook

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
YEAR_MONTHS = [(year, month) for year in (2001, 2002, 2003) for month in range(1, 13)]
VALUES = np.random.default_rng(5).normal(370, 2, 36).round(2).tolist()
MONTHLY = [(f"{y}-{m:02d}", v) for (y, m), v in zip(YEAR_MONTHS, VALUES, strict=True)]


def monthly(template):
    return "".join(
        template.format(year=y, month=m, name=MONTHS[m - 1], decimal=y + (m - 0.5) / 12, value=v)
        + "\n"
        for (y, m), v in zip(YEAR_MONTHS, VALUES, strict=True)
    )


@pytest.mark.parametrize("mark", ["#", "%", "//"])
@pytest.mark.parametrize("lines_of_licence", [0, 500])
def test_comments_are_no_header_and_a_decimal_date_is_no_value(mark, lines_of_licence):
    comments = ['Use it freely, but say "thanks'] * lines_of_licence
    comments += ["Means of days, 2001 to 2003", "", "    decimal  monthly  days", " date  average"]
    text = "".join(f"{mark} {line}\n" for line in comments)
    text += monthly(" {year} {month:4} {decimal:11.4f} {value:9.2f}   2{month:02}")
    assert question(text) == ("y", ["column 4", "column 5"])
    assert points(text, y="column 4") == MONTHLY
    assert series(text, y="column 4").where(0) == f"Line {len(comments) + 1}"


@pytest.mark.parametrize(
    ("header", "row", "name"),
    [
        ("# year month mean", "{year} {month} {value}", "mean"),
        ("#YY  MM  WSPD\n#yr  mo  m/s", "{year} {month:02} {value}", "WSPD"),
        ("# date,level", "{year}-{month:02},{value}", "level"),
        ("# Station near Oslo", "{year} {month} {value}", "column 3"),
        ("# made by hand, roughly", "{year}-{month:02},{value}", "column 2"),
        ("Year  Month  Mean level", "{year} {month} {value}", "Mean level"),
        ("Level of the river at noon", "{year} {month} {value}", "column 3"),
        ("YR,MON,level", "{year},{month},{value}", "level"),
        ("Jahr;Monat;level", "{year};{name};{value}", "level"),
        ("year,month,decimal date,level", "{year},{month},{decimal:.4f},{value}", "level"),
        ("Series ID,Year,Period,Value", "CU1,{year},M{month:02},{value}", "Value"),
        ("Returns\n\n,Market", "{year}{month:02},  {value}", "Market"),
        ("note,,Market", "ok,{year}{month:02}.0,{value}", "Market"),
        ("year,month,level", "{year}.0,{month}.0,{value}", "level"),
        ('"date" "level"', '"r{month}{year}" "{year}-{month:02}" {value}', "level"),
        ("% of normal,date", "{value},{year}-{month:02}", "% of normal"),
        ("room,date,unknown", "#general,{year}-{month:02},{value}", "unknown"),
        ("yyyymm,level", "{year}{month:02},{value}", "level"),
        ("date,station_id,level", "{year}-{month:02},7{month},{value}", "level"),
    ],
)
def test_the_time_and_the_value_are_found(header, row, name):
    text = f"{header}\n{monthly(row)}"
    report = series(text).report
    assert (points(text), report.values) == (MONTHLY, (name,))
    assert points(text, time=report.time, y=name) == MONTHLY


@pytest.mark.parametrize(
    ("header", "row", "times"),
    [
        ("YEAR,DOY,T", "{d.year},{doy},{v}", ["2020-12-30", "2020-12-31", "2021-01-01"]),
        ("year,day,T", "{d.year},{doy},{v}", ["2020-12-30", "2020-12-31", "2021-01-01"]),
        ("", "{d.year} {doy} {v}", ["2020-12-30", "2020-12-31", "2021-01-01"]),
        ("", "{d.year};{d.month};{d.day};{v}", ["2020-12-30", "2020-12-31", "2021-01-01"]),
        ("YEAR,MO,DY,T", "{d.year},{d.month},{d.day},{v}", ["2020-12-30", "2020-12-31"]),
    ],
)
def test_days_are_joined_with_their_year(header, row, times):
    days = (np.datetime64("2020-12-30") + np.arange(40)).tolist()
    rows = (row.format(d=d, doy=d.timetuple().tm_yday, v=0.5 * (d.day % 7)) for d in days)
    assert series("\n".join([header, *rows])).times.labels()[: len(times)] == times


def test_hours_and_minutes_are_joined_but_rain_and_heart_rates_are_values():
    rows = "".join(f"2024 01 02 {h:02} {m} {h}.5\n" for h in range(8) for m in (10, 40))
    assert points("#YY MM DD hh mm WSPD\n" + rows)[1] == ("2024-01-02T00:40:00Z", 0.5)
    hours = "".join(f"2024-01-02,{hour},{hour}.5\n" for hour in range(24))
    assert points("date,hour,load\n" + hours)[2] == ("2024-01-02T02:00:00Z", 2.5)
    assert points("year,mm\n2001,3\n2002,11\n") == [("2001", 3), ("2002", 11)]
    assert points("date,hr\n2001-01-01,3\n2001-01-02,11\n")[1] == ("2001-01-02", 11)
    with pytest.raises(InputError, match=r"Line 3: .*day 366 of 2021"):
        series("YEAR,DOY,T\n2021,365,1\n2021,366,2\n2021,1,2\n2021,2,2\n")


def test_an_id_or_a_date_is_the_value_only_when_named():
    for name, cell in (("id", "{month}7"), ("order_id", "{month}7"), ("year", "{year}")):
        text = f"date,{name},note\n" + monthly("{year}-{month:02}," + cell + ",ok")
        with pytest.raises(InputError, match="ids, dates"):
            series(text)
        assert series(text, y=name).report.rows == 36


def test_a_grid_of_years_and_months_is_one_series_or_any_of_its_columns():
    header = "Year " + "".join(f"{name:>8}" for name in MONTHS) + "   J-D  Year"
    rows = [
        f"{year} "
        + "".join(f"{v:8.2f}" for v in VALUES[12 * i : 12 * i + 12])
        + f"   {i}.5  {year}"
        for i, year in enumerate((2001, 2002, 2003))
    ]
    rows.append("2004 " + "    ****" * 12 + "   ***  2004")
    title = (
        "   Index in 0.01 degrees,  base period: 1951-1980\n\n   Notes: ***** = missing\n\n  Mean"
    )
    footer = (
        "\nDivide by 100 to get degrees.\n\nExample --  Table Value :  40\n  change :  0.40 deg-C"
    )
    text = "\n".join([title, header, *rows[:2], "", header, *rows[2:], header, footer])
    assert points(text) == MONTHLY
    assert points(text, y="J-D") == [("2001", 0.5), ("2002", 1.5), ("2003", 2.5)]
    bare = [row[:101] for row in rows[:3]]
    assert points("\n".join([" 2001 2003", *bare, "  -99.99", "  An index"])) == MONTHLY
    turned = [",".join([name, *map(str, VALUES[i::12])]) for i, name in enumerate(MONTHS)]
    assert points("\n".join(["Month,2001,2002,2003", *turned])) == MONTHLY


def test_a_grid_may_stack_several_series():
    rows = (
        f"{name},{2001 + i}," + ",".join(map(str, VALUES[12 * i : 12 * i + 12]))
        for name in "TR"
        for i in range(3)
    )
    text = "\n".join([",".join(["PARAMETER", "YEAR", *MONTHS]), *rows]).replace(
        ",2002,", ",2002.0,"
    )
    assert (question(text)[1], points(text, y="R")) == (["T", "R"], MONTHLY)


def test_a_remark_may_follow_a_row_of_spaces_but_a_unit_may_not():
    text = "year month level\n" + monthly("{year} {month} {value}").rstrip()
    assert points(text + " Provisional") == points(text + " *") == MONTHLY
    with pytest.raises(InputError, match="Line 37 has 4 cells"):
        series(text + " mins")


def test_an_empty_cell_among_spaces_does_not_shift_its_neighbours():
    text = "date        a    b\n2024-01-01  1.5  7.5\n2024-01-02       8.5\n2024-01-03  3.5  9.5\n"
    assert series(text, y="a").y.tolist() == [1.5, 3.5]
    assert series(text, y="b").y.tolist() == [7.5, 8.5, 9.5]


def test_spaces_part_columns_with_decimal_commas():
    text = "Jahr Monat Pegel\n" + monthly("{year} {month} {value}").replace(".", ",")
    assert points(text) == MONTHLY


ACROSS = [
    ["Data Source", "Indicators"],
    [],
    ["Last Updated Date", "2024-06-28"],
    [],
    ["Country Name", "Country Code", "Indicator Name", 1999, 2000, 2001, 2002, ""],
    ["Northland", "NOR", "Growth, %", 1.5, "", 2.5, 3.5, ""],
    ["Northland, Outer", "ONO", "Growth, %", 1990, 1991, 1992, 1993, ""],
    ["Southland", "SOU", "Growth, %", "..", 7.5, 8.5, 9.5, ""],
    [],
    ["Source: made up"],
]


def delimited(rows, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue()


def with_descriptions(text):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("Metadata_Country_API.csv", "a,b")
        archive.writestr("API.csv", text)
    return saved.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        delimited(ACROSS),
        delimited(ACROSS, ";").replace(".5", ",5").encode("utf-16"),
        delimited(ACROSS).replace(",1999,2000,2001,2002", ",1999 [YR1999],X2000,Y2001,F2002"),
        workbook({"Data": ACROSS}),
        json.dumps(ACROSS),
        with_descriptions(delimited(ACROSS)),
    ],
    ids=lambda _: "",
)
def test_with_dates_across_each_row_is_a_series(content):
    assert question(content) == ("y", ["Northland", "Northland, Outer", "Southland"])
    assert points(content, y="northland") == [("1999", 1.5), ("2001", 2.5), ("2002", 3.5)]
    found = series(content, y="SOU", x=["Northland"])
    assert (found.y.tolist(), found.x["Northland"].tolist()) == ([8.5, 9.5], [2.5, 3.5])


def test_eurostat_flags_are_no_units_and_any_of_thousands_of_rows_can_be_chosen():
    rows = "".join(f"M,PC,R{i}\t{i}.5 b\t: c\t2.5 s\t: \t3 ep\n" for i in range(2100))
    text = "freq,unit,geo\\TIME_PERIOD\t2020-05 \t2020-04 \t2020-03 \t2020-02 \t2020-01 \n" + rows
    assert points(text, y="R2050") == [("2020-01", 3), ("2020-03", 2.5), ("2020-05", 2050.5)]
    assert question(text)[1][0] == "M,PC,R0"


def test_maturities_may_be_the_rows():
    found = panel("Tenor,2024-01-02,2024-01-03,2024-01-04\n3M,1,2,3\n6M,2,3,4\n10Y,4,5,6\n")
    assert (found.maturities.tolist(), found.yields[0].tolist()) == ([3, 6, 120], [1, 2, 4])


@pytest.mark.parametrize(
    ("content", "y", "values"),
    [
        ("shop,a,b,c\nNorth,1990,1991,1992\nSouth,5,6,7\n", "b", [1991, 6]),
        ("date,2019,2020,2021\n2024-01-01,1,2,3\n2024-01-02,4,5,6\n", "2020", [2, 5]),
        ("week,2019,2020,2021\n" + "".join(f"{i},1,2,3\n" for i in "12345"), "2020", [2] * 5),
        ("1990,1991,1992\n1993,1994,1996\n1980,1970,1960\n", "column 2", [1991, 1994, 1970]),
    ],
)
def test_numbers_that_only_resemble_a_header_of_years_stay_columns(content, y, values):
    assert series(content, y=y).y.tolist() == values


MIXED = (
    '"Title","RATE","OUTPUT"\n"CDID","AB1","CD2"\n"Release date","15-01-2025","15-01-2025"\n'
    '"Important notes",,\n"2001","2.0","7"\n"2002","1.5","8"\n'
    + "".join(f'"2001 Q{quarter}","{quarter}.5","{quarter}"\n' for quarter in range(1, 5))
    + monthly('"{year} {name}","{value}",""').upper()
)


def test_of_mixed_frequencies_the_finest_with_values_is_read():
    found = series(MIXED, y="RATE")
    assert (points(MIXED, y="AB1"), found.report.skipped) == (MONTHLY, 0)
    assert "Read the months; for the others, set `frequency` to quarter or year" in notes(found)
    assert points(MIXED, y="RATE", frequency="year") == [("2001", 2), ("2002", 1.5)]
    assert points(MIXED, y="OUTPUT")[-1] == ("2001Q4", 4)
    assert question(MIXED, y="OUTPUT", frequency="month") == ("frequency", ["quarter", "year"])
    with pytest.raises(InputError, match="Leave it out"):
        series("date,y\n2024-01-01,1\n", frequency="month")


@pytest.mark.parametrize(
    "second",
    [
        "\n# ---\n# New users\nmonth,New\n2001-01,5\n2001-02,6\n",
        "\n Annual factors\nmonth,level\n2001,5\n2002,6\n",
        "\nCountry,Users,New,Share,Rank,Old\n" + "Here,1,2,3,4,5\n" * 400,
        "# The same by another method\n" + monthly("{year}-{month:02},1"),
        "\nWeighted equally\nmonth,level\n" + monthly("{year}-{month:02},1"),
    ],
    ids=lambda _: "",
)
def test_the_first_of_two_tables_is_read_and_the_second_is_reported(second):
    text = "month,level\n" + monthly("{year}-{month:02},{value}") + second
    assert points(text) == MONTHLY
    assert "another begins at line" in notes(series(text))


def test_pages_of_one_table_are_read_whole():
    rows = monthly("{year}-{month:02},{value}").splitlines(keepends=True)
    pages = ("River level\nmonth,level\n,(cm)\n" + "".join(rows[i : i + 12]) for i in (0, 12, 24))
    assert points("\n".join(pages)) == MONTHLY


RUNS = [("2024-01-0" + day, f"c{day}", ms) for day in "1234" for ms in (int(day), 9, 20, 20)]


@pytest.mark.parametrize(
    ("how", "first"), [("median", 14.5), ("mean", 12.5), ("min", 1), ("max", 20), ("sum", 50)]
)
@pytest.mark.parametrize("step", [1, -1])
def test_aggregate_makes_one_row_of_each_time(how, first, step):
    text = delimited([("date", "commit", "ms"), *RUNS[::step], ("2024-01-01", "c1", "NA")])
    found = series(text, aggregate=how)
    assert (found.y[0], found.report.rows, found.report.skipped) == (first, 4, 1)


@pytest.mark.parametrize("how", ["median", "mean", "min", "max", "sum"])
def test_aggregate_equals_numpy_on_curves_with_gaps(how):
    rng = np.random.default_rng(1)
    days, yields = rng.integers(10, 20, 90), rng.normal(size=(90, 2))
    yields[rng.random(90) < 0.3, 0] = yields[days == 12, 0] = np.nan
    rows = ([f"2024-01-{day}", *row] for day, row in zip(days, yields.tolist(), strict=True))
    found = panel(delimited([("date", "1Y", "2Y"), *rows]), aggregate=how)
    groups = (yields[(days == day) & ~np.isnan(yields[:, 0]), 0] for day in range(10, 20))
    expected = [getattr(np, how)(group) if len(group) else np.nan for group in groups]
    np.testing.assert_allclose(found.yields[:, 0], expected)


def test_where_most_times_repeat_nothing_advises_dropping_rows():
    with pytest.raises(InputError, match="`aggregate`") as refusal:
        series(delimited([("date", "commit", "ms"), *RUNS]))
    assert "on_late" not in str(refusal.value)
    with pytest.raises(InputError, match="'slot' tells those rows apart"):
        series("year,slot,y\n" + monthly("{year},{month},{value}"))


def test_series_are_kept_apart_before_their_repeats_are_combined():
    rows = [(day, name, ms * size) for day, _, ms in RUNS for name, size in (("a", 1), ("b", 100))]
    text = delimited([("date", "benchmark", "ms"), *rows])
    assert question(text, aggregate="min") == ("y", ["a", "b"])
    assert series(text, y="b", aggregate="min").y.tolist() == [100, 200, 300, 400]
    assert series(text, y="ms", aggregate="sum").y[0] == 5050


def test_a_series_may_be_named_by_several_columns_or_by_a_number():
    rows = [
        (unit, geo, year, f"{len(unit)}.{len(geo)}", "")
        for unit in ("PC", "THS")
        for geo in ("N", "SO")
        for year in (2001, 2002, 2003)
    ]
    text = delimited([("unit", "geo", "TIME_PERIOD", "OBS_VALUE", "OBS_FLAG"), *rows])
    assert series(text, y="THS N").y.tolist() == [3.1] * 3
    stores = "".join(f"2024-01-0{day},{store},{store}.{day}\n" for day in "123" for store in "78")
    assert series("date,store_id,sales\n" + stores, y="8").y.tolist() == [8.1, 8.2, 8.3]


def test_series_with_times_of_their_own_are_not_mixed():
    def rows(template, name, minutes, value):
        return "".join(template.format(name, f"2024-03-01T00:{m}:00Z", value) for m in minutes)

    line = "{0},{2},{1}\n"
    states = rows(line, "sensor.t", (10, 20, 30), 21.5) + rows(
        line, "sensor.t", [35], "unavailable"
    )
    states += rows(line, "light.hall", range(40, 50), "on")
    found = series("entity_id,state,last_changed\n" + states, y="sensor.t")
    assert (found.y.tolist(), found.report.skipped) == ([21.5] * 3, 1)

    header = (
        "#group,false,false,true,false,false,true,true\n"
        "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,double,string,string\n"
        "#default,_result,,,,,,\n,result,table,_start,_time,_value,_field,host\n"
    )
    line = ",,0,2024-03-01T00:00:00Z,{1},{2},load,{0}\n"
    text = f"{header}{rows(line, 'a', (10, 20), 1)}\n{header}{rows(line, 'b', (11, 21), 2)}"
    assert question(text) == ("y", ["a", "b"])
    assert points(text, y="b") == [("2024-03-01T00:11:00Z", 2), ("2024-03-01T00:21:00Z", 2)]


@pytest.mark.parametrize(
    "content",
    [
        "# A rate, in percent\nquarter,rate\n",
        "# Only, a comment\n",
        "# A rate\nquarter,rate\n1959Q2,\n1959Q3,\n",
        "date,rate,note\n2024-01-01,NA,a\n2024-01-02,,b\n",
        "[]",
        '{"series": [{"pointlist": [], "length": 0}]}',
    ],
)
def test_a_file_without_values_has_no_rows_of_data(content):
    with pytest.raises(NoRowsError, match=r"^No rows of data"):
        series(content)
