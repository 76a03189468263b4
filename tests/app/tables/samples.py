"""Short ways to make and read small files."""

import io

import openpyxl
import pytest

from app.tables.model import ChoiceError, ReadOptions
from app.tables.reader import read_panel, read_series


def series(content, **options):
    return read_series(_as_bytes(content), ReadOptions(**options))


def panel(content, **options):
    return read_panel(_as_bytes(content), ReadOptions(**options))


def points(content, **options):
    """The series as a mapping of time to value, in the order read."""
    found = series(content, **options)
    return list(zip(found.times.labels(), found.y.tolist(), strict=True))


def notes(found):
    return " ".join(found.report.notes)


def question(content, read=series, **options):
    """The option that the reader asks for, and its candidates."""
    with pytest.raises(ChoiceError) as refusal:
        read(content, **options)
    return refusal.value.option, list(refusal.value.candidates)


def workbook(sheets, formats=None):
    """An .xlsx file from rows by sheet name, with number formats by column letter."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for letter, number_format in (formats or {}).items():
            for cell in sheet[letter]:
                cell.number_format = number_format
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def _as_bytes(content):
    return content.encode() if isinstance(content, str) else content
