"""GET /v1/tests, POST /v1/tests/{test} and POST /v1/diagnose."""

from typing import Any

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel

from app.analyses import answers, sources
from app.analyses.options import set_columns_aside
from app.analyses.requests import AnalysisRequest, parse, request_model
from app.analyses.schemas import ANSWERS, DiagnosisAnswer, TestAnswer, TestInfo
from app.analyses.work import KIND
from app.errors import NotFound
from app.jobs.child import encode
from app.jobs.service import JOB_RESPONSES, SHORT_SECONDS, run_or_queue
from app.problems import documented
from app.responses import JSON, Page
from app.tables.http import file_openapi, receive
from breakline.registry import TESTS, Method, describe

router = APIRouter(prefix="/v1", tags=["analyses"])

_MODELS = {name: request_model(describe(name), answers.TEST_POINTS) for name in TESTS}


@router.get("/tests", response_model=Page[TestInfo])
def list_tests() -> Response:
    """Every test, with the question it answers, its size limit and its options."""
    return JSON({"items": [_info(describe(name)) for name in TESTS], "next": None})


def _info(method: Method) -> dict[str, Any]:
    schemas = _MODELS[method.name].model_json_schema()["properties"]
    return {
        "name": method.name,
        "question": method.question,
        "takes_x": method.takes_x,
        "max_observations": method.max_observations,
        "options": {
            name: {"default": o.default, "description": o.description, "schema": schemas[name]}
            for name, o in method.options.items()
        },
    }


async def _analyse(request: Request, method: Method, model: type[AnalysisRequest]) -> Response:
    body, pool = await receive(request, takes_records=False), request.state.pool
    query = body.options(), dict(body.parameters)

    def from_json() -> tuple[AnalysisRequest, sources.Source]:
        """In one step, so that the parsed cells are gone before another body is parsed."""
        rest, columns = set_columns_aside(body.data)
        asked = parse(model, rest, *query)
        database = request.app.state.services.database.for_work("analyses")
        return asked, sources.from_request(asked.model_copy(update=columns), method, database)

    if body.is_file:
        asked = await pool.run(parse, model, b"", *query)
        source = sources.from_file(asked, await body.series())
    else:
        asked, source = await pool.run(from_json)
    options = {name: getattr(asked, name) for name in asked.model_fields_set & set(method.options)}
    payload = vars(source) | {
        "method": method.name,
        "options": options,
        "max_points": vars(asked)["max_points"],
    }
    rows = len(source.y)
    seconds = method.seconds(rows, len(source.x), options)
    if seconds > SHORT_SECONDS and (method.takes_progress or rows > method.max_observations):
        # What the method would refuse gets its 422 now, not a job that fails later.
        trial = await pool.run(encode, payload | {"check_only": True})
        await request.app.state.short_work.run(KIND, trial)
    return await run_or_queue(request, KIND, payload, seconds=seconds)


def _add_route(
    path: str, method: Method, model: type[AnalysisRequest], answer: type[BaseModel]
) -> None:
    async def analyse(request: Request) -> Response:
        return await _analyse(request, method, model)

    extra = file_openapi(model.model_json_schema())
    for name in (*method.options, "max_points"):
        about = model.model_fields[name].description
        parameter = {"name": name, "in": "query", "schema": {"type": "string"}}
        extra["parameters"].append(parameter | {"description": f"With a file: {about}"})
    router.post(
        path,
        name=method.name.replace("-", "_"),
        summary=method.question,
        description=(
            f"Takes posted columns, a stored stream or a file, of at most "
            f"{method.max_observations:,} observations. Long work answers 202 with a job."
        ),
        response_model=answer,
        responses=JOB_RESPONSES | documented(404),
        openapi_extra=extra,
    )(analyse)


for _name, _model in _MODELS.items():
    _answer = ANSWERS.get(_name, TestAnswer)
    _add_route(f"/tests/{_name}", describe(_name), _model, _answer)
_diagnosis = answers.diagnosis_method()
_add_route(
    "/diagnose", _diagnosis, request_model(_diagnosis, answers.DIAGNOSIS_POINTS), DiagnosisAnswer
)


@router.post("/tests/{test}", include_in_schema=False)
def unknown_test(test: str) -> Response:
    raise NotFound(f"There is no test {test[:60]!r}; the tests are {', '.join(TESTS)}.")
