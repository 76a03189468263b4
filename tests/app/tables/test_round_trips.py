"""Properties: tables survive every dialect, the fast path equals the plain one, nothing crashes."""

import csv
import io
import itertools
import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.tables.export import csv_chunks, csv_rows
from app.tables.formats import delimited
from app.tables.layout import builder
from breakline.errors import InputError
from tests.app.tables.samples import panel, series, workbook

VALUES = st.floats(-1e59, 1e59) | st.integers(-(10**9), 10**9).map(lambda cents: cents / 100)
CELLS = st.lists(st.tuples(VALUES | st.none(), VALUES), min_size=14, max_size=30)
DATE_FORMATS = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%B %d, %Y", "%Y/%m/%d"]
CLOCK_FORMATS = ["", " %H:%M:%S", " %I:%M:%S %p"]
NUMBER_FORMATS = {
    "plain": repr,
    "exponent": "{:.16E}".format,
    "comma": lambda value: repr(value).replace(".", ","),
    "grouped": lambda value: f"{value:,}",
    "grouped comma": lambda value: f"{value:,}".translate(str.maketrans(",.", ".,")),
}


def check(found, moments, cells):
    kept = [
        (moment, *row) for moment, row in zip(moments, cells, strict=True) if row[0] is not None
    ]
    micros = np.array([row[0] for row in kept], dtype="M8[us]").astype(np.int64)
    assert found.times.micros.tolist() == micros.tolist()
    assert found.y.tolist() == [row[1] for row in kept]
    assert found.x["x"].tolist() == [row[2] for row in kept]
    assert found.report.skipped == len(cells) - len(kept)


def days(start, count):
    return [start.replace(microsecond=0) + timedelta(days=day) for day in range(count)]


@settings(max_examples=150)
@given(CELLS, st.datetimes(datetime(1700, 1, 1), datetime(2200, 1, 1)), st.data())
def test_a_table_survives_every_delimited_dialect(cells, start, data):
    def pick(*options):
        return data.draw(st.sampled_from(options))

    clock = pick(*CLOCK_FORMATS)
    pattern, missing = pick(*DATE_FORMATS) + clock, pick("", ".", "NA", "ND", "#N/A")
    # A fourth decimal keeps 1,234 from being ambiguous, which has tests of its own.
    cells[0] = (0.0625, 0.0625)
    spell = NUMBER_FORMATS[pick(*NUMBER_FORMATS)]
    moments = days(start if clock else datetime(*start.timetuple()[:3]), len(cells))
    rows = [
        [moment.strftime(pattern), missing if y is None else spell(y), spell(x), 'café; "a", b']
        for moment, (y, x) in zip(moments, cells, strict=True)
    ][:: pick(1, -1)]
    if pick(False, True):
        rows.insert(5, [])
    header = [pick(str.lower, str.upper)(name) for name in ("date", "y", "x", "note")]
    order = data.draw(st.permutations(range(4)))
    table = [[row[j] for j in order] if row else row for row in [header, *rows]]
    above = pick([], [["Quarterly report"], []], [["Source", "us"], ["Rows", "30"], []])
    below = pick([], [[], ["Note: made up"]])
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=pick(",", ";", "\t", "|"),
        quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
        lineterminator=pick("\n", "\r\n", "\r"),
    ).writerows([*above, *table, *below])
    encoding = pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")
    check(series(text.getvalue().encode(encoding), x=["x"]), moments, cells)


@settings(max_examples=40)
@given(CELLS, st.sampled_from(["records", "lines", "columns", "xlsx", "export"]))
def test_a_table_survives_every_other_format(cells, kind):
    moments = days(datetime(2020, 2, 20, 9, 30), len(cells))
    if kind == "xlsx":  # Workbooks hold 15 or 16 digits.
        cells = [[value and float(f"{value:.15g}") for value in row] for row in cells]
    header = ["time", "y", "x"]
    rows = [[moment.isoformat(), *row] for moment, row in zip(moments, cells, strict=True)]
    records = [dict(zip(header, row, strict=True)) for row in rows]
    content = {
        "records": lambda: json.dumps(records),
        "lines": lambda: "\n".join(map(json.dumps, records)),
        "columns": lambda: json.dumps(dict(zip(header, zip(*rows, strict=True), strict=True))),
        "export": lambda: b"".join(csv_chunks(header, rows)),
        "xlsx": lambda: workbook(
            {"Data": [header, *([datetime.fromisoformat(t), y, x] for t, y, x in rows)]}
        ),
    }[kind]()
    check(series(content, x=["x"]), moments, cells)


def test_the_fast_split_agrees_with_the_csv_module_on_every_short_text_that_it_takes():
    taken = 0
    for characters in itertools.product('1",\n', repeat=8):
        block = "".join(characters) + "\n"
        if columns := delimited.split_simple(block, ","):
            expected = [row or [""] for row in csv.reader(io.StringIO(block))]
            assert [list(row) for row in zip(*columns, strict=True)] == expected, block
            taken += 1
    assert taken > 1000


@pytest.mark.parametrize("quote", ["", '"'])
def test_a_long_file_reads_alike_on_the_fast_path_and_row_by_row(monkeypatch, quote):
    values = np.random.default_rng(0).normal(size=6000).tolist()
    moments = np.datetime64("2020-01-01T00:00") + np.arange(len(values))
    lines = [f"{quote}{t}{quote},{y!r},a" for t, y in zip(moments, values, strict=True)]
    lines[2000] = f"{moments[2000]},NA,a"
    lines[3000] += "\n"
    for row in range(4000, 4100):
        lines[row] = lines[row][:-1] + '"two\nlines"'
    text = "time,y,note\n" + "\n".join(lines) + "\nTotal,1,\n"
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 2000)
    taken, add_columns = [], builder.TableBuilder.add_columns

    def counting(*arguments):
        taken.append(add_columns(*arguments))
        return taken[-1]

    monkeypatch.setattr(builder.TableBuilder, "add_columns", counting)
    fast = series(text)
    monkeypatch.setattr(builder.TableBuilder, "add_columns", lambda *_: False)
    plain = series(text)
    assert sum(taken) > 100
    assert fast.y.tolist() == plain.y.tolist() == values[:2000] + values[2001:]
    assert fast.times.micros.tolist() == plain.times.micros.tolist()
    assert fast.lines.tolist() == plain.lines.tolist()
    assert (fast.report, fast.lines[-1]) == (plain.report, 6102)


PIECES = st.sampled_from(
    [
        *',,,;;\t\n\n\n\n"|[]{}: %-.#\0é',
        *("1", "2.5", "1,234", "1871", "45000", "1e999", "NA", "Total", "2024-01-31", "1/2/24"),
        *("9:30", "2024Q1", "date", "time", "year", "month", "y", "key", "3M", '"y":', "null"),
    ]
)
DOCUMENTS = st.recursive(
    PIECES | st.none() | st.floats() | st.integers() | st.just("\ud800"),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(PIECES, inner, max_size=3),
    max_leaves=12,
)


@settings(max_examples=400)
@given(st.lists(PIECES, max_size=30).map("".join) | DOCUMENTS.map(json.dumps))
def test_any_text_is_read_or_refused_with_a_message(text):
    for read in (series, panel):
        try:
            found = read(text)
        except InputError as error:
            message = str(error)
        else:
            message = json.dumps(found.report.to_dict(), ensure_ascii=False)
        assert message.encode()


@pytest.mark.parametrize("text", ["=1+1", "+cmd", "-x", "@SUM(A1)", "\t=1", " =1", "＝1", "'=1"])
def test_exported_text_cannot_be_a_formula_and_still_reads_back(text):
    (cell,) = next(csv.reader(io.StringIO(csv_rows([[text]]).decode())))
    assert cell == "'" + text
    exported = b"".join(csv_chunks(["time", "y", text], [["-1", -2.5, 1e-300]]))
    assert exported.endswith(b"\r\n-1,-2.5,1e-300\r\n")
    assert series(exported, x=[text.strip()]).report.regressors == (text.strip(),)
