"""Makes one table of the series that were found deep in a JSON document."""

from collections import Counter
from itertools import chain

from app.tables.formats.json_search import Found
from app.tables.formats.json_tables import cell_of, from_columns
from app.tables.layout.names import is_time_name
from app.tables.limits import MAX_SHEET_CELLS, check_shape
from app.tables.model import ChoiceError, ReadOptions, Report
from app.tables.table import Table, listed

# A part with this many times the points of any other is the data; the others describe it.
_DOMINANCE = 5


def table_of_series(found: list[Found], report: Report, options: ReadOptions) -> Table:
    """A long table if there are several series, with their names in the column `series`."""
    parts: dict[tuple[str, ...], list[Found]] = {}
    by_path: dict[str, tuple[str, ...]] = {}
    for each in found:
        # Series belong together if they lie at the same place, or have the same fields.
        parts.setdefault(by_path.setdefault(each.path, tuple(each.columns)), []).append(each)
    series = _choose({group[0].path: group for group in parts.values()}, report, options.sheet)
    if series[0].path:
        report.note(f"Read the points under {series[0].path[:100]!r}.")
    if len(series) == 1:
        table = from_columns(series[0].columns, report)
        for column in table.columns:
            if column.name.lower() in ("value", "values"):
                column.captions = tuple(map(cell_of, series[0].labels))
        return table
    if all(len(each.columns) == 2 for each in series):
        series = list(map(_as_pair, series))
    fields = dict.fromkeys(name for each in series for name in each.columns)
    check_shape(sum(each.rows for each in series), len(fields), MAX_SHEET_CELLS)
    columns = {
        name: list(chain(*(each.columns.get(name, [None] * each.rows) for each in series)))
        for name in fields
    }
    named = zip(_names(series), series, strict=True)
    labels = [name for name, each in named for _ in range(each.rows)]
    table = from_columns({"series": labels} | columns | {"series": labels}, report)
    table.series_key = table.columns[0]
    return table


def _as_pair(series: Found) -> Found:
    """A series of two fields with the usual names, and its own among its labels."""
    time, value = sorted(series.columns, key=lambda name: not is_time_name(name))
    if not is_time_name(time):
        return series
    columns = {"time": series.columns[time], "value": series.columns[value]}
    return Found(series.path, (*series.labels, value), columns)


def _choose(parts: dict[str, list[Found]], report: Report, wanted: str | None) -> list[Found]:
    if wanted in parts:
        return parts[wanted]
    sizes = {path: max(each.rows for each in group) for path, group in parts.items()}
    most = max(sizes.values())
    names = [path for path, size in sizes.items() if size * _DOMINANCE > most or size > 20]
    if len(names) == 1 and (wanted is None or len(parts) == 1):
        if others := [path for path in parts if path not in names]:
            report.note(f"Left out the few points under {listed(others, 5)}.")
        return parts[names[0]]
    raise ChoiceError(
        f"The JSON holds series in several places. Choose with `sheet`: {listed(parts)}.",
        "sheet",
        list(parts),
    )


def _names(series: list[Found]) -> list[str]:
    """What each has that not all have; numbered where that does not tell them apart."""
    labels = [dict.fromkeys((*each.labels, *each.path.split("."), *_own(each))) for each in series]
    shared = set(labels[0]).intersection(*labels)
    names = [" ".join(label for label in own if label not in shared) for own in labels]
    uses = Counter(names)
    return [
        name if name and uses[name] == 1 else f"{name or 'series'} {number}"
        for number, name in enumerate(names, start=1)
    ]


def _own(series: Found) -> list[str]:
    """Home Assistant names a series in its first point."""
    return [str(series.columns["entity_id"][0])] if "entity_id" in series.columns else []
