"""Old Excel workbooks, OpenDocument spreadsheets and Parquet."""

import io
import sys
import zipfile
from datetime import date
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pytest
import xlwt
from pyarrow import parquet

from breakline.errors import InputError, LimitError
from tests.app.tables.samples import points, question, series

DAYS = [date(2024, 1, 30), date(2024, 1, 31), date(2024, 2, 1)]
VALUES = [1.125, None, 2500.0]
POINTS = [("2024-01-30", 1.125), ("2024-02-01", 2500)]


def xls(*names):
    book, saved = xlwt.Workbook(), io.BytesIO()
    for name in names:
        sheet = book.add_sheet(name)
        sheet.write(1, 0, "Made up")
        sheet.write(3, 0, "Day")
        sheet.write(3, 1, name)
        for row, (day, value) in enumerate(zip(DAYS, VALUES, strict=True), start=4):
            sheet.write(row, 0, day, xlwt.easyxf(num_format_str="D-MMM-YY"))
            sheet.write(row, 1, value)
    book.save(saved)
    return saved.getvalue()


def ods(*names):
    saved = io.BytesIO()
    with pd.ExcelWriter(saved, engine="odf") as book:
        for name in names:
            frame = pd.DataFrame({"Day": DAYS, name: VALUES})
            frame.to_excel(book, sheet_name=name, index=False, startrow=3)
    return saved.getvalue()


def as_parquet(**columns):
    saved = io.BytesIO()
    parquet.write_table(pa.table(columns), saved)
    return saved.getvalue()


@pytest.mark.parametrize("write", [xls, ods])
def test_workbooks(write):
    found = series(write("North"))
    assert list(zip(found.times.labels(), found.y, strict=True)) == POINTS
    assert (found.report.format, found.where(1)) == (write.__name__, "Row 7")
    assert question(write("North", "South")) == ("sheet", ["North", "South"])
    assert series(write("North", "South"), sheet="south").report.values == ("South",)


def test_a_small_workbook_that_repeats_a_cell_into_a_huge_grid_is_refused():
    row = (
        b'<table:table-row table:number-rows-repeated="90000"><table:table-cell office:value="1" '
        b'office:value-type="float" table:number-columns-repeated="1000"/></table:table-row>'
    )
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(ods("a"))) as original, zipfile.ZipFile(saved, "w") as archive:
        for name in original.namelist():
            end = b"</table:table>"
            archive.writestr(name, original.read(name).replace(end, row + end))
    with pytest.raises(LimitError, match="5,000,000 cells"):
        series(saved.getvalue())


@pytest.mark.parametrize(
    "values",
    [VALUES, pa.array(VALUES, pa.float32()), [Decimal("1.125"), None, Decimal(2500)]],
    ids=["double", "float", "decimal"],
)
def test_parquet(values):
    content = as_parquet(day=DAYS, v=values, note=["a\nb", None, "c"], tags=[[1], [], [2]])
    assert points(content) == POINTS


def test_parquet_keeps_the_instant_of_an_index_with_a_zone():
    index = pd.date_range("2024-07-01 12:00", periods=2, freq="h", tz="Europe/Berlin")
    content = pd.DataFrame({"load": [0.1, 1e-7]}, index).to_parquet()
    assert points(content) == [("2024-07-01T10:00:00Z", 0.1), ("2024-07-01T11:00:00Z", 1e-7)]


def test_parquet_that_is_too_large_or_damaged_is_refused():
    with pytest.raises(LimitError, match="5,000,000 cells"):
        series(as_parquet(y=pa.nulls(5_000_001, pa.int8())))
    with pytest.raises(InputError, match="Parquet file cannot be read"):
        series(as_parquet(y=VALUES)[:-20])


def test_without_the_extra_parquet_says_how_to_get_it(monkeypatch):
    content = as_parquet(y=VALUES)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r"pip install 'breakline\[parquet\]'"):
        series(content)
