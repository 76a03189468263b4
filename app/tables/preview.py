"""What the reader makes of a file, including the choice that it cannot make alone."""

from typing import Any, Literal

from app.tables.formats.detect import load_table
from app.tables.layout.choice import value_candidates
from app.tables.limits import MAX_SHEET_CELLS, check_count
from app.tables.model import ChoiceError, ReadOptions
from app.tables.reader import panel_of, series_of, shape_table
from app.tables.table import Column, Table

_SAMPLE_CELLS = 5


def preview(data: bytes, options: ReadOptions, kind: Literal["series", "panel"]) -> dict[str, Any]:
    """The answer of POST /v1/tables."""
    answer: dict[str, Any] = dict.fromkeys(("question", "file", "series", "panel"))
    answer |= {"columns": [], "candidates": []}
    try:
        table = load_table(data, options)
        answer["columns"] = _describe(table)
        table, time = shape_table(table, options)
        answer["columns"] = _describe(table)
        answer["candidates"] = [column.name for column in value_candidates(table, [time])]
        answer[kind] = (_series if kind == "series" else _panel)(table, time, options)
        answer["file"] = table.report.to_dict()
    except ChoiceError as error:
        question = {"option": error.option, "candidates": error.candidates, "detail": str(error)}
        answer["question"] = question
    return answer


def _describe(table: Table) -> list[dict[str, Any]]:
    return [
        {
            "name": column.name,
            "kind": column.kind,
            "sample": [cell[:80] for cell in column.chunks[0].split("\n")[:_SAMPLE_CELLS]],
        }
        for column in table.columns
    ]


def _series(table: Table, time: Column | None, options: ReadOptions) -> dict[str, Any]:
    series = series_of(table, time, options)
    check_count(len(series.y) * (2 + len(series.x)), MAX_SHEET_CELLS, "cells")
    return {"y": series.y, "x": series.x, "time": series.times.labels() if series.times else None}


def _panel(table: Table, time: Column | None, options: ReadOptions) -> dict[str, Any]:
    panel = panel_of(table, time, options)
    check_count(panel.yields.size, MAX_SHEET_CELLS, "cells")
    dates = panel.times.labels() if panel.times else None
    return {"maturities": panel.maturities, "yields": panel.yields, "dates": dates}
