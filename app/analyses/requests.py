"""The body of each analysis: where its data come from, and the method's own options."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    WithJsonSchema,
    create_model,
    field_validator,
)

from app.errors import Invalid
from app.problems import describe_validation
from app.responses import LARGEST_INTEGER
from app.streams.names import NAME_PATTERN
from breakline.registry import Method

MAX_COLUMNS = 64
_MAX_OPTION_ITEMS = 1000

# The cells are checked later, column by column, where a message can name the row.
Column = Annotated[
    list[Any], WithJsonSchema({"type": "array", "items": {"type": ["number", "string", "null"]}})
]
TimeColumn = Annotated[
    list[Any], WithJsonSchema({"type": "array", "items": {"type": ["string", "number"]}})
]


class AnalysisRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    y: Column | None = Field(None, description="The series, oldest first. null marks a gap.")
    time: TimeColumn | None = Field(None, description="A rising time for each value of y.")
    stream: str | None = Field(
        None, pattern=NAME_PATTERN, description="A stored stream to use in place of y."
    )
    start: int | str | None = Field(
        None, description="The stream's first observation to use: an index, or a time as text."
    )
    end: int | str | None = Field(None, description="The last one, likewise.")

    @field_validator("*")
    @classmethod
    def _of_sane_size(cls, value: Any, info: Any) -> Any:
        if info.field_name in ("y", "x", "time"):
            return value
        items = value if isinstance(value, list) else [value]
        if len(items) > _MAX_OPTION_ITEMS:
            raise ValueError(f"the list may hold at most {_MAX_OPTION_ITEMS:,} items")
        if any(isinstance(item, int) and abs(item) > LARGEST_INTEGER for item in items):
            raise ValueError("the number is too large")
        return value


def request_model(method: Method, default_points: int) -> type[AnalysisRequest]:
    """The body of `method`, with the options and descriptions of its signature."""
    fields: dict[str, Any] = {}
    if method.takes_x:
        about = "More columns by name, each as long as y."
        fields["x"] = (
            dict[str, Column] | None,
            Field(None, max_length=MAX_COLUMNS, description=about),
        )
    for name, option in method.options.items():
        fields[name] = (option.annotation, Field(option.default, description=option.description))
    about = "Longer paths are thinned to this many points, keeping their extremes."
    fields["max_points"] = (int, Field(default_points, ge=10, le=100_000, description=about))
    title = f"{method.name.title().replace('-', '')}Request"
    return create_model(title, __base__=AnalysisRequest, **fields)


def parse(
    model: type[AnalysisRequest], body: bytes, query: Mapping[str, Any], texts: Mapping[str, str]
) -> AnalysisRequest:
    """The JSON `body`, and whatever it leaves to the `query`, whose raw values are `texts`."""
    try:
        posted = model.model_validate_json(body or b"{}")
        given = {
            name: _from_query(model, name, value, texts[name]) for name, value in query.items()
        }
    except ValidationError as error:
        raise Invalid(_explain(model, error)) from None
    if twice := given.keys() & posted.model_fields_set:
        raise Invalid(f"{min(twice)} is in both the query and the body; give it once.")
    return posted.model_copy(update=given)


def _from_query(model: type[AnalysisRequest], name: str, value: Any, text: str) -> Any:
    """A query cannot say whether 12 is a number, a name or a list of one; the field decides."""
    errors = []
    for reading in (value, [value], text, text.split(",")):
        try:
            return getattr(model.model_validate({name: reading}), name)
        except ValidationError as error:
            errors.append(error)
    raise errors[0]


def _explain(model: type[AnalysisRequest], error: ValidationError) -> str:
    """Pydantic reports each branch of a union apart; an option's own description says more."""
    first = error.errors()[0]
    name = str(first["loc"][0]) if first["loc"] else ""
    if first["type"] == "extra_forbidden":
        known = ", ".join(model.model_fields)
        return f"{name[:60]} is not a known field here; the fields are {known}."
    if len(first["loc"]) > 1 and name != "x":
        shown = repr(first["input"])[:60]
        return f"{name} cannot be {shown}. {model.model_fields[name].description}"
    return describe_validation(error.errors())
