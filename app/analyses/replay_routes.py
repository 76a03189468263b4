"""POST /v1/replay."""

from fastapi import APIRouter, Request, Response

from app.analyses.replay_work import KIND, as_payload
from app.jobs.service import JOB_RESPONSES, run_or_queue
from app.streams import schemas
from app.streams.ingest import openapi
from app.tables.http import receive

router = APIRouter(prefix="/v1", tags=["Observations"])


@router.post(
    "/replay",
    response_model=schemas.Replay,
    responses=JOB_RESPONSES,
    openapi_extra=openapi.REPLAY,
)
async def post_replay(request: Request) -> Response:
    """The alarms and path that a new stream would give. Nothing is stored.

    With a file, the settings go in the query, as in `?training=20&mode=classic`. However long
    it takes, a replay becomes a job only with `Prefer: respond-async`. Hanging up stops it.
    """
    body = await receive(request, takes_records=False)
    payload = await request.state.pool.run(as_payload, body)
    return await run_or_queue(
        request, KIND, payload, seconds=0, short_work=request.app.state.replays
    )
