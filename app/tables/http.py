"""How routes take a file: as the raw body or multipart, with its options in the query."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, get_args

import orjson
from starlette.datastructures import UploadFile
from starlette.requests import Request

from app.errors import Invalid, TooLarge
from app.pools import Pool
from app.tables.limits import MAX_ROWS_OVER_HTTP
from app.tables.model import Aggregate, Frequency, OnLate, Panel, ReadOptions, Series
from app.tables.options import OPTION_HELP
from app.tables.reader import read_panel, read_series
from breakline.errors import LimitError

FILE_PARAMETERS = frozenset(OPTION_HELP["panel"])

_CHOICES = {
    "decimal": ("point", "comma"),
    "maturity_unit": ("months", "years"),
    "on_late": get_args(OnLate),
    "aggregate": get_args(Aggregate),
    "frequency": get_args(Frequency),
}
# These only make sense for a file, so they mark JSON with other field names as one.
_COLUMN_PARAMETERS = frozenset({"y", "x", "time", "date_format", "decimal"})
_FILE_ONLY_PARAMETERS = ("missing", "aggregate", "frequency")
_FILE_TYPES = (
    "text/csv",
    "text/tab-separated-values",
    "application/x-ndjson",
    "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "application/vnd.ms-excel",
    "application/vnd.oasis.opendocument.spreadsheet",
    "application/vnd.apache.parquet",
    "application/octet-stream",
)
_JSON_START = re.compile(rb"\s*[{\[]")
_RECORDS = re.compile(rb"\s*\[\s*\{")
_OWN_FIELD = re.compile(rb'"(?:y|x|yields)"')
_ANY_OWN_FIELD = re.compile(rb'"(?:y|x|yields|maturities|streams?|panel|settings)"\s*:')
_NESTED = re.compile(rb'"\s*:\s*(?:\{|\[\s*[\[{])|\A\s*\[\s*\[\s*\{')
_NEXT_RECORD = re.compile(rb"\}[ \t]*[\r\n]\s*\{")
_PROMETHEUS = re.compile(rb'"(?:resultType"\s*:\s*"(?:matrix|vector|scalar)"|errorType"\s*:\s*")')
_MAX_FORM_FIELDS = 100

T = TypeVar("T")
Parameters = Sequence[tuple[str, str]]


@dataclass(frozen=True, slots=True)
class Received:
    """A request's data. Unless `is_file`, it is JSON in the route's own shape, still unchecked."""

    data: bytes
    is_file: bool
    #: The query, and a multipart body's other fields.
    parameters: Parameters
    #: The threads of this kind of request; none in a child process, which has no event loop.
    pool: Pool | None = None

    async def series(self, x: Sequence[str] = (), on_late: OnLate | None = None) -> Series:
        """The file as a series. `x` are the regressors to read where the query names none."""
        return await self.read(read_series, self.read_options(x, on_late))

    async def panel(self, on_late: OnLate | None = None) -> Panel:
        """The file as yield curves."""
        return await self.read(read_panel, self.read_options((), on_late))

    async def read(self, reader: Callable[[bytes, ReadOptions], T], options: ReadOptions) -> T:
        """`reader(data, options)`, off the event loop."""
        assert self.pool is not None
        try:
            return await self.pool.run(reader, self.data, options)
        except LimitError as error:
            raise TooLarge(str(error)) from None

    def read_options(self, x: Sequence[str] = (), on_late: OnLate | None = None) -> ReadOptions:
        """The reader's options, from the query."""
        given: dict[str, Any] = {k: v for k, v in self.parameters if k in FILE_PARAMETERS and v}
        for name, choices in _CHOICES.items():
            if given.get(name, choices[0]) not in choices:
                raise Invalid(
                    f"{name} must be one of {', '.join(choices)}, not {given[name][:40]!r}."
                )
        given["x"] = tuple(v for k, v in self.parameters if k == "x" and v) or tuple(x)
        codes = (code for k, v in self.parameters if k == "missing" for code in v.split(","))
        given["missing"] = tuple(filter(None, map(str.strip, codes)))
        if on_late:
            given["on_late"] = on_late
        return ReadOptions(**given, max_rows=MAX_ROWS_OVER_HTTP)

    def options(self, names: Collection[str] | None = None) -> dict[str, Any]:
        """The parameters that are not the reader's, or only `names`, with numbers as numbers.

        One that is repeated, or holds commas, is a list.
        """
        found: dict[str, list[Any]] = {}
        for name, text in self.parameters:
            if name not in FILE_PARAMETERS and (names is None or name in names):
                found.setdefault(name, []).append(_decoded(text))
        return {name: values[0] if len(values) == 1 else values for name, values in found.items()}


async def receive(
    request: Request, *, takes_records: bool = True, takes_only_files: bool = False
) -> Received:
    """The body. Its content decides whether it is a file, since curl labels anything a form.

    `takes_records` says whether a JSON list of records can be the route's own shape.
    """
    parameters = request.query_params.multi_items() if request.scope["query_string"] else []
    media_type = request.headers.get("content-type", "").lower()
    if media_type.startswith("multipart/form-data"):
        return await _receive_form(request, parameters)
    data = await request.body()
    is_table = _RECORDS.match(data) is not None and not (
        takes_records and (media_type.startswith("application/json") or _OWN_FIELD.search(data))
    )
    is_file = takes_only_files or is_table or _is_file(data, media_type, parameters)
    for name, value in () if is_file else parameters:
        if value and name in _FILE_ONLY_PARAMETERS:
            raise Invalid(
                f"{name} is an option for files. To have this JSON read as one, name its column "
                "of values too, as in ?y=y."
            )
    return Received(data, is_file, parameters, request.state.pool)


def _is_file(data: bytes, media_type: str, parameters: Parameters) -> bool:
    if not _JSON_START.match(data):
        # JSON with a byte-order mark is not the API's, and the reader can decode it.
        is_marked = data.startswith((b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff"))
        return bool(data or media_type) and (
            is_marked or not media_type.startswith("application/json")
        )
    return (
        media_type.startswith(("text/csv", "text/tab", "application/x-ndjson", "application/jsonl"))
        or any(name in _COLUMN_PARAMETERS for name, _ in parameters)
        or ((b"\n" in data or b"\r" in data) and _NEXT_RECORD.search(data) is not None)
        or (b'Type"' in data and _PROMETHEUS.search(data) is not None)
        or (_ANY_OWN_FIELD.search(data) is None and _NESTED.search(data) is not None)
    )


async def _receive_form(request: Request, query: Parameters) -> Received:
    async with request.form(max_files=2, max_fields=_MAX_FORM_FIELDS) as form:
        files = [item for _, item in form.multi_items() if isinstance(item, UploadFile)]
        texts = [(name, item) for name, item in form.multi_items() if isinstance(item, str)]
        if len(files) != 1:
            raise Invalid("A multipart body must hold one file, as curl -F file=@data.csv sends.")
        return Received(await files[0].read(), True, [*texts, *query], request.state.pool)


def _decoded(text: str) -> Any:
    with suppress(orjson.JSONDecodeError):
        return orjson.loads(text)
    if "," in text:
        return [_decoded(part.strip()) for part in text.split(",")]
    return text


def file_openapi(
    json_schema: Mapping[str, Any] | None, kind: Literal["series", "panel"] = "series"
) -> dict[str, Any]:
    """`openapi_extra` for a route that takes a file, or JSON of this schema."""
    binary = {"type": "string", "format": "binary"}
    form = {"type": "object", "properties": {"file": binary}, "required": ["file"]}
    content = {
        **({} if json_schema is None else {"application/json": {"schema": json_schema}}),
        **{media_type: {"schema": binary} for media_type in _FILE_TYPES},
        "multipart/form-data": {"schema": form},
    }
    parameters = [
        {"name": name, "in": "query", "description": f"For a file: {text}", "schema": _schema(name)}
        for name, text in OPTION_HELP[kind].items()
    ]
    return {"requestBody": {"required": True, "content": content}, "parameters": parameters}


def _schema(name: str) -> dict[str, Any]:
    if name in ("x", "missing"):
        return {"type": "array", "items": {"type": "string"}}
    return {"type": "string", **({"enum": list(_CHOICES[name])} if name in _CHOICES else {})}
