import gzip
import io
import zipfile

import pytest

from app.tables import limits
from breakline.errors import InputError, LimitError
from tests.app.tables.samples import series, workbook

SHEET = "xl/worksheets/sheet1.xml"
BOOK = workbook({"Data": [["y"], [1], [2]]})


def edited(changes):
    """The workbook with some of its parts rewritten."""
    saved = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(BOOK)) as original,
        zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        parts = {name: original.read(name) for name in original.namelist()}
        for name, change in changes.items():
            parts[name] = change(parts.get(name, b""))
        for name, content in parts.items():
            archive.writestr(name, content)
    return saved.getvalue()


def with_rows(rows):
    return lambda sheet: sheet.replace(b"</sheetData>", rows + b"</sheetData>")


def test_a_workbook_that_unpacks_past_the_limit_is_refused_whatever_it_declares():
    book = edited({SHEET: with_rows(b" " * limits.MAX_UNPACKED_BYTES)})
    with pytest.raises(LimitError, match=r"Unpacked.*100 MB"):
        series(book)
    size = zipfile.ZipFile(io.BytesIO(book)).getinfo(SHEET).file_size
    with pytest.raises(InputError, match="damaged"):
        series(book.replace(size.to_bytes(4, "little"), (900).to_bytes(4, "little")))


def test_gzip_that_unpacks_past_the_limit_is_refused():
    with pytest.raises(LimitError, match="100 MB"):
        series(gzip.compress(b"1\n" * (limits.MEGABYTE // 2)) * 101)


@pytest.mark.parametrize(
    "rows",
    [
        b'<row r="1048576"><c r="BXA1048576"><v>1</v></c></row>',
        b"<row r='1000000'>" + b"<c><v>1</v></c>" * 100 + b"</row>",
        b"<row>"
        + b"<c/>" * 1000
        + b"<c><v>1</v></c></row>"
        + b"<row/>" * 9000
        + b"<row><c><v>1</v></c></row>",
    ],
    ids=["addressed", "row only", "unaddressed"],
)
def test_a_small_workbook_that_spans_a_huge_grid_is_refused(rows):
    with pytest.raises(LimitError, match="5,000,000 cells"):
        series(edited({SHEET: with_rows(rows)}))


def test_distant_cells_that_hold_only_a_style_cost_nothing():
    styled = b'<row r="1048576" ht="20"><c r="XFD1048576" s="0"/></row>'
    assert series(edited({SHEET: with_rows(styled)})).y.tolist() == [1, 2]


def test_a_long_string_used_many_times_is_refused():
    cells = b"".join(b'<row><c r="A%d" t="s"><v>0</v></c></row>' % row for row in range(4, 204))
    strings = b"<sst><si><t>" + b"a" * limits.MEGABYTE + b"</t></si></sst>"
    with pytest.raises(LimitError, match="text"):
        series(edited({SHEET: with_rows(cells), "xl/sharedStrings.xml": lambda _: strings}))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bytes(limits.MAX_BYTES + 1), "512 MB"),
        (lambda: "1\n" * (limits.MAX_ROWS + 1000), "10,000,000 rows"),
        (lambda: "1," * 2001 + "1\n", "2,000 columns"),
        (lambda: "[" + ",".join(f'{{"k{i}": 1}}' for i in range(3000)) + "]", "2,000 columns"),
    ],
)
def test_an_oversized_table_is_refused_with_the_limit(make, message):
    with pytest.raises(LimitError, match=message):
        series(make())
