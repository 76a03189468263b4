"""A workbook's cells, from calamine.

Run as a program, it reads a workbook from standard input within a bound on memory and time. A few
bytes of .xls or .ods can describe a grid of gigabytes, and calamine aborts if it cannot have them.
So this module imports nothing of the project, which would slow that start.
"""

import io
import pickle
import sys
from contextlib import suppress
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

#: The number of a sheet's first filled row, and the rows from there on.
Sheet = tuple[int, list[list[Any]]]


def load_sheets(data: bytes, wanted: str | None, most_cells: int) -> dict[str, Sheet | None]:
    """Every worksheet by name. Only the `wanted` one has cells, or without one, those not hidden.

    Raises MemoryError past `most_cells`.
    """
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    listed = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        chosen = [each for each in listed if each.visible == SheetVisibleEnum.Visible] or listed
    else:
        name = wanted.strip().casefold()
        chosen = [each for each in listed if each.name.strip().casefold() == name][:1]
    sheets: dict[str, Sheet | None] = dict.fromkeys(each.name for each in listed)
    for each in chosen:
        sheet = book.get_sheet_by_name(each.name)
        most_cells -= sheet.height * sheet.width
        if most_cells < 0:
            raise MemoryError
        sheets[each.name] = (sheet.start[0] + 1 if sheet.start else 1, sheet.to_python())
    return sheets


def _main() -> None:
    data, wanted, most_cells, most_bytes, most_seconds = pickle.load(sys.stdin.buffer)
    # Windows has no such limits, and macOS refuses some.
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (most_seconds, most_seconds))
        resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))
    answer: dict[str, Sheet | None] | str
    try:
        answer = load_sheets(data, wanted, most_cells)
    except MemoryError:
        sys.exit(1)
    except BaseException as error:  # A panic in the Rust parser is not an Exception.
        answer = str(error)
    pickle.dump(answer, sys.stdout.buffer)


if __name__ == "__main__":
    _main()
