"""Finding the table and its columns, ordering rows, and refusing what would be a guess."""

import gzip
import io
import json
import pickle
import zipfile

import pytest

from app.tables.model import ChoiceError
from breakline.errors import InputError
from tests.app.tables.samples import panel, points, series

ROWS = "2024-01-01,1.5\n2024-01-02,2.5\n2024-01-03,3.5\n"
PLAIN = "date,y\n" + ROWS
POINTS = [("2024-01-01", 1.5), ("2024-01-02", 2.5), ("2024-01-03", 3.5)]
DAYS, VALUES = map(list, zip(*POINTS, strict=True))


def zipped(**files):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return saved.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        ROWS,
        "Sales, by day\n\n" + PLAIN,
        "Exported,2024-06-30\nRows,3\n\n" + PLAIN,
        "2024-06-30\n" + PLAIN,
        "# made by hand, roughly\n" + PLAIN + "# the end\n",
        "date,y\n,(mm)\n" + ROWS,
        "date,y\n-,-\n" + ROWS,
        PLAIN + "Total,7.5\n\nSource: us\n",
        PLAIN + ",\n,\n",
        PLAIN.replace("1.5\n", "1.5\n\ndate,y\n"),
        PLAIN.replace("\n", ",\n"),
        PLAIN.replace(",", " , "),
        PLAIN.replace(",", "   "),
        PLAIN.replace("\n", "\r"),
        "```csv\n" + PLAIN + "```\n",
        "| date | y |\n|---|---|\n" + "".join(f"| {day} | {y} |\n" for day, y in POINTS),
        ",date,sales\n" + "".join(f"{i},{day},{y}\n" for i, (day, y) in enumerate(POINTS)),
        "note,y,date\n" + "".join(f'"two\nlines, even",{y},{day}\n' for day, y in POINTS),
        "year,month,day,y\n2024,1,1,1.5\n2024,1,2,2.5\n2024,1,3,3.5\n",
        PLAIN.encode("utf-16-le"),
        PLAIN.encode("utf-32"),
        gzip.compress(PLAIN.encode(), mtime=0),
        zipped(data=PLAIN, README="About"),
        json.dumps([{"day": day, "sales": y} for day, y in POINTS]),
        json.dumps({"time": DAYS, "y": VALUES}),
        json.dumps([["date", "y"], *POINTS]),
        json.dumps(dict(POINTS)),
        json.dumps({"sales": dict(POINTS)}),
        json.dumps({"columns": ["y"], "index": DAYS, "data": [[y] for y in VALUES]}),
        json.dumps({"result": {"items": [{"t": day, "v": y} for day, y in POINTS]}}),
        "\n".join(json.dumps({"time": day, "y": y}) for day, y in POINTS),
        json.dumps({"time": DAYS, "y": VALUES, "z": [float("nan")] * 3}).encode("utf-16"),
    ],
    ids=lambda _: "",
)
def test_the_table_is_found_in_any_wrapping(content):
    assert points(content) == POINTS
    assert series(content).report.skipped == 0


@pytest.mark.parametrize(
    ("content", "values", "skipped"),
    [
        ("1\n2\n", [1, 2], 0),
        ("y\nNA\n1\n\n2\n\n\n", [1, 2], 2),
        ("[1, null, 2]", [1, 2], 1),
        ("shop,y\na,1\nb,2\nTotal,3\n", [1, 2], 0),
        ("time,y\n0.9,1\n0.2,2\n0.7,3\n0.1,4\n", [1, 2, 3, 4], 0),
    ],
)
def test_a_file_without_times_keeps_its_order(content, values, skipped):
    found = series(content)
    assert (found.y.tolist(), found.times, found.report.skipped) == (values, None, skipped)


def test_regressors_are_found_in_any_case_and_keep_the_name_asked_for():
    found = series(
        "t,Y,Price,open,Other\n1,5,2,TRUE,0\n2,6,,true,0\n3,7,4,False,0\n", x=["price,OPEN"]
    )
    assert {name: column.tolist() for name, column in found.x.items()} == {
        "price": [2, 4],
        "OPEN": [1, 0],
    }
    assert (found.y.tolist(), found.report.skipped, found.report.ignored) == ([5, 7], 1, ("Other",))


def test_regressors_nested_as_in_the_api_are_columns():
    assert series('{"y": 1, "x": {"a": 2}}\n{"y": 3, "x": {"a": 4}}', x=["a"]).x["a"].tolist() == [
        2,
        4,
    ]


def test_a_date_and_a_clock_column_are_joined():
    found = points("Date,Time,y\n2024-01-01,09:30,1\n2024-01-01,1:30 PM,2\n")
    assert found == [("2024-01-01T09:30:00Z", 1), ("2024-01-01T13:30:00Z", 2)]


def test_unix_times_are_found_under_other_names():
    assert series("latency,created_at\n1,1700000060\n2,1700000000\n").y.tolist() == [2, 1]


def test_rows_are_sorted_and_exact_duplicates_dropped():
    found = series("t,y\n" + "".join(f"2024-01-0{day},{day}\n" for day in (1, 3, 2, 3, 4)))
    assert found.y.tolist() == [1, 2, 3, 4]
    assert (found.report.order, found.report.duplicates) == ("sorted", 1)
    assert found.lines.tolist() == [2, 4, 3, 6]


CLOCKS = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
AUTUMN = [f"2023-10-29 {clock},{y}\n" for y, clock in enumerate(CLOCKS)]


def test_a_repeated_hour_names_the_times_and_the_options():
    with pytest.raises(
        InputError, match=r"Lines 3 and 5.*02:00:00.*02:30:00.*`timezone`.*`on_late`"
    ):
        series("time,y\n" + "".join(AUTUMN))


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    ("options", "values"),
    [
        ({"timezone": "Europe/Berlin"}, [0, 1, 2, 3, 4, 5]),
        ({"on_late": "skip"}, [0, 1, 2, 5]),
        ({"on_late": "revise"}, [0, 3, 4, 5]),
    ],
)
def test_each_option_settles_a_repeated_hour_in_either_order(step, options, values):
    found = series("time,y\n" + "".join(AUTUMN[::step]), **options)
    assert (found.y.tolist(), found.report.conflicts) == (values, 6 - len(values))


@pytest.mark.parametrize(
    ("content", "option", "candidates"),
    [
        ("date,a,b\n2024-01-01,1,2\n", "y", ("a", "b")),
        ("date,y,y\n2024-01-01,1,2\n", "y", ("y (column 2)", "y (column 3)")),
        (
            "born,paid,y\n2001-01-01,2024-02-01,1\n2002-01-01,2024-01-01,2\n",
            "time",
            ("born", "paid"),
        ),
        ("date,y\n01/02/2024,1\n01/03/2024,2\n", "date_format", ("day-first", "month-first")),
        ("year;y\n1871;1.120\n1872;963\n", "decimal", ("point", "comma")),
        ("y\n1,5\n2,25\n", "decimal", ("point", "comma")),
    ],
)
def test_an_open_choice_lists_candidates_that_each_settle_it(content, option, candidates):
    with pytest.raises(ChoiceError, match=f"`{option}`") as refusal:
        series(content)
    copy = pickle.loads(pickle.dumps(refusal.value))
    assert (copy.option, copy.candidates) == (option, candidates)
    assert series(content, **{option: candidates[-1]}).report.rows


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (PLAIN.replace("2.5", "two"), {}, "Line 3: y is 'two'"),
        (PLAIN.replace("1.5", "about 1"), {}, "Line 2: y is 'about 1'"),
        (PLAIN.replace("3.5", "inf"), {}, "Line 4: y is 'inf'"),
        (PLAIN.replace("3.5", "1e308"), {}, "Line 4: y is '1e308'"),
        (PLAIN.replace("3.5", "1e999"), {}, "Line 4: y is '1e999'"),
        (PLAIN.replace("3.5", "3,5"), {}, "Line 4 has 3 cells"),
        (PLAIN.replace("3.5", '"3,5"'), {}, "Line 4: y is '3,5'.*decimal point"),
        (PLAIN.replace("3.5", "3.5%"), {}, "Line 2: .*percentages"),
        (PLAIN.replace("01-02", "02-30"), {}, "Line 3: .*not in the calendar"),
        (PLAIN.replace("2024-01-01", "2O24-01-01"), {}, "Line 2: .*not a date"),
        (PLAIN.replace("2024-01-03", "soon"), {}, "Line 4: date is 'soon'"),
        (PLAIN.replace("1.5", '"1.5'), {}, "Line 2 opens a quote"),
        ("y\nabout 1\n2\n3\n", {}, "Line 2: y is 'about 1'"),
        ("y\n1\n2\nthree\n", {}, "Line 4: y is 'three'"),
        ("time,y\n1.7E+12,1\n1.7E+12,2\n", {}, "rounded"),
        ("date,y\nday 1,1\nday 2,2\n", {}, "`date_format`"),
        ("when,y\n01/13/2020 10:00 EST,1\n", {}, "Line 2: when .*`date_format`"),
        (PLAIN, {"y": "sales"}, "no column 'sales'.*'date', 'y'"),
        (PLAIN, {"x": ["y"], "y": "y"}, "both"),
        (PLAIN, {"timezone": "../etc"}, "not a known zone"),
        (PLAIN, {"encoding": "rot13"}, "not known"),
        (PLAIN, {"date_format": "soon"}, "day-first"),
        ("é,y\n".encode("latin-1"), {"encoding": "utf-8"}, "not valid utf-8 near byte 1"),
        ("", {}, "empty"),
        ("date,y\n", {}, "no rows"),
        ("<!DOCTYPE html><title>Log in</title>", {}, "web page"),
        (bytes(range(256)), {}, "not text"),
        (b"\xd0\xcf\x11\xe0" + bytes(60), {}, r"old \.xls"),
        (b"PK\x03\x04 cut short", {}, "damaged"),
        (zipped(a=PLAIN, b=PLAIN), {}, "'a', 'b'"),
        (zipped(**{"xl/workbook.xml": "<"}), {}, "cannot be read"),
        ('{"y": 1}\n{"y": }\n', {}, "Line 2 is not valid JSON"),
        ('{"time": [1, 2], "y": [1]}', {}, "equally long"),
        ("[" * 100_000, {}, "nested too deeply"),
    ],
    ids=lambda _: "",
)
def test_bad_input_is_refused_with_its_cause(content, options, message):
    with pytest.raises(InputError, match=message):
        series(content, **options)


def test_text_in_a_legacy_encoding_keeps_its_names():
    text = "日付,売上高の合計金額\n2024年1月5日,１２０\n"
    assert series(text.encode("shift_jis"), encoding="shift_jis").report.values == (
        "売上高の合計金額",
    )
    assert points(text.encode("shift_jis"), encoding="shift_jis") == [("2024-01-05", 120)]
    assert points(("дата,выручка за месяц\n" + ROWS).encode("cp1251")) == POINTS


@pytest.mark.parametrize(
    ("header", "options", "months"),
    [
        ("DGS3MO,DGS10,T10Y2Y_note", {"x": ["DGS10,DGS3MO"]}, [3, 120]),
        ("3-month yield,10-year yield,id", {}, [3, 120]),
        ("X3,X12,X120", {}, [3, 12, 120]),
        ("0.25,1,10", {}, [3, 12, 120]),
        ("1,2,10", {"maturity_unit": "years"}, [12, 24, 120]),
        ("real 5Y,real 10Y,nominal 5Y", {"y": "real"}, [60, 120]),
    ],
)
def test_maturities_come_from_the_headers(header, options, months):
    assert panel(f"date,{header}\n2024-01-01,1,2,3\n", **options).maturities.tolist() == months


def test_a_long_panel_takes_its_unit_from_the_header():
    rows = "".join(f"2024-01-0{day},{term},{day}.{term}\n" for day in (1, 2) for term in (1, 5))
    found = panel("date,maturity_years,yield\n" + rows)
    assert (found.maturities.tolist(), found.yields.tolist()) == (
        [12, 60],
        [[1.1, 1.5], [2.1, 2.5]],
    )


@pytest.mark.parametrize(
    ("header", "message"),
    [("1,2,10", "`maturity_unit`"), ("a,b,c", "No maturity"), ("1Y,12M,2Y", "several columns")],
)
def test_unclear_maturities_are_refused(header, message):
    with pytest.raises(InputError, match=message):
        panel(f"date,{header}\n2024-01-01,1,2,3\n")
