"""What each of the reader's options does, for `--help` and for OpenAPI."""

_COMMON = {
    "time": "The column of times, or none to take the rows in the file's order.",
    "date_format": "day-first, month-first, year-first, unix, excel, or a pattern like %d/%m/%Y.",
    "timezone": "The zone of times that state none, such as Europe/Berlin. UTC by default.",
    "decimal": "The decimal mark, where the file leaves it open.",
    "encoding": "The text encoding, such as shift_jis, where the file does not mark it.",
    "sheet": "The sheet of a workbook, or the part of a JSON document, to read.",
    "on_late": "For a time that comes twice with different values: error, skip (keep the first) "
    "or revise (keep the last).",
    "missing": "A code that stands for a missing value, such as -999. Repeat it, or separate codes "
    "with commas.",
    "aggregate": "Makes one row of each time's rows, as for repeated measurements.",
    "frequency": "The periods to read from a file that mixes them. The finest by default.",
}

OPTION_HELP = {
    "series": {
        "y": "The column of values, or a series' name. Found if there is one sensible choice.",
        "x": "A regressor's column. Repeat it, or separate names with commas.",
        **_COMMON,
    },
    "panel": {
        "y": "The curve, such as SVENPY, in a file that holds several.",
        "x": "A maturity's column. Repeat it, or separate names with commas. All by default.",
        **_COMMON,
        "maturity_unit": "The unit of maturities that are headed by a bare number or a code.",
    },
}
