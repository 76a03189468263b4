"""POST /v1/tables: reads a file and answers what it holds."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field

from app.errors import Invalid
from app.responses import JSON
from app.tables.http import file_openapi, receive
from app.tables.model import Report
from app.tables.preview import preview
from app.tables.values.cells import Kind

router = APIRouter(tags=["tables"])


class TableColumn(BaseModel):
    name: str
    kind: Kind
    sample: list[str]


class TableQuestion(BaseModel):
    option: str = Field(description="The query parameter that settles it.")
    candidates: list[str]
    detail: str


class TableSeries(BaseModel):
    y: list[float]
    x: dict[str, list[float]]
    time: list[str] | None


class TablePanel(BaseModel):
    maturities: list[float]
    yields: list[list[float | None]]
    dates: list[str] | None


class TablePreview(BaseModel):
    columns: list[TableColumn]
    candidates: list[str] = Field(description="The columns that could be y or a regressor.")
    question: TableQuestion | None = Field(description="A choice that the file leaves open.")
    file: Report | None = Field(description="What was chosen, skipped and reordered.")
    series: TableSeries | None
    panel: TablePanel | None


@router.post("/v1/tables", response_model=TablePreview, openapi_extra=file_openapi(None))
async def read_table(
    request: Request,
    kind: Annotated[
        Literal["series", "panel"], Query(description="Read one series, or yield curves.")
    ] = "series",
) -> Response:
    """Reads a file as every other route would, and stores nothing.

    The answer holds either the values, in the shape that the other routes take as JSON, or a
    `question` to settle by sending the file again with that option.
    """
    body = await receive(request, takes_only_files=True)
    if unknown := body.options().keys() - {"kind"}:
        raise Invalid(f"{min(unknown)[:60]} is not a known option; correct it or leave it out.")
    return await body.read(
        lambda data, options: JSON(preview(data, options, kind)), body.read_options()
    )
