"""Requests to a running service, retried while it is busy or restarting."""

import time
from collections.abc import Mapping
from typing import Annotated, Any

import httpx
import orjson
import typer

from app.http_client import open_client
from breakline.errors import BreaklineError

DEFAULT_URL = "http://127.0.0.1:8000"
Url = Annotated[
    str, typer.Option("--url", envvar="BREAKLINE_URL", metavar="URL", help="The service.")
]
Key = Annotated[
    str | None, typer.Option("--key", envvar="BREAKLINE_API_KEY", metavar="KEY", help="An API key.")
]

_ATTEMPTS = 6
_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 30.0
_PASSING = (429, 502, 503, 504)


class Refusal(BreaklineError):
    """The service answered with an error."""

    def __init__(self, status: int, detail: str) -> None:
        super().__init__(detail)
        self.status = status


class Service:
    """A Breakline service. Every request sent through it must be safe to repeat."""

    def __init__(self, url: str, key: str | None) -> None:
        bad_url = f"`url` must be an address such as {DEFAULT_URL}."
        self._client, self._name = open_client(url, key, bad_url, "API key")
        self._has_answered = False

    def close(self) -> None:
        self._client.close()

    def call(
        self,
        method: str,
        path: str,
        body: Any = None,
        params: Mapping[str, str] | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> dict[str, Any]:
        """The JSON answer, or a `Refusal` that carries the service's own explanation."""
        if not isinstance(body, bytes | None):
            body = orjson.dumps(body, option=orjson.OPT_SERIALIZE_NUMPY)
        request = self._client.build_request(
            method,
            path,
            params=params,
            headers={"Content-Type": "application/json", **(headers or {})},
            content=body,
        )
        response = self._send(request)
        try:
            answer = {} if response.status_code == 204 else response.json()
        except ValueError:
            answer = None
        if not isinstance(answer, dict) or not (response.is_success or "detail" in answer):
            raise BreaklineError(
                f"{self._name} answered {response.status_code}, and not as Breakline does. "
                "Check `url`."
            )
        if response.status_code == 401:
            raise Refusal(401, f"{answer['detail']} Set BREAKLINE_API_KEY, or give `key`.")
        if not response.is_success:
            raise Refusal(response.status_code, str(answer["detail"]))
        return answer

    def _send(self, request: httpx.Request) -> httpx.Response:
        attempt = 0
        while True:
            pause, attempt = _FIRST_PAUSE * 2**attempt, attempt + 1
            try:
                response = self._client.send(request)
            except httpx.RequestError as error:
                if attempt == _ATTEMPTS or not self._has_answered:
                    raise BreaklineError(
                        f"Cannot reach {self._name} ({error or 'no answer'}). Start the service "
                        "with breakline serve, or give its address with `url`."
                    ) from None
            else:
                self._has_answered = True
                if attempt == _ATTEMPTS or response.status_code not in _PASSING:
                    return response
                asked = response.headers.get("Retry-After", "")
                pause = float(asked) if asked.isdecimal() else pause
            time.sleep(min(pause, _LONGEST_PAUSE))
