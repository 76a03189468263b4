"""OTLP prescribes a Status message for every failure, in the request's own encoding."""

import orjson
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app import problems
from app.collectors import otlp, protobuf
from app.proxy import own_path

Status = protobuf.declare({"Status": {2: "string message"}})["Status"]


class OtlpFailuresMiddleware:
    """Rewords that route's problems. Many arise before the route itself, such as a missing key."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_otlp = scope.get("method") == "POST" and own_path(scope) == "/v1/metrics"
        kind = otlp.media_type(Headers(scope=scope)) if is_otlp else None
        await self._app(scope, receive, _rewording(send, kind) if kind else send)


def _rewording(send: Send, kind: str) -> Send:
    start: Message = {}

    async def reword(message: Message) -> None:
        if Headers(raw=message.get("headers", [])).get("content-type") == problems.MEDIA_TYPE:
            start.update(message)
            return
        if start:
            problem = orjson.loads(message["body"])
            body = Status(message=problem["detail"]).SerializeToString()
            if kind == otlp.JSON:
                body = orjson.dumps(problem | {"message": problem["detail"]})
            MutableHeaders(scope=start).update(
                {"content-type": kind, "content-length": str(len(body))}
            )
            await send(start)
            message = {**message, "body": body}
        await send(message)

    return reword
