"""The service's one error family. `app.problems` maps it to HTTP."""

from collections.abc import Mapping

from breakline.errors import BreaklineError


class ServiceError(BreaklineError):
    """A refusal whose `detail` names the cause and the remedy."""

    status = 500

    def __init__(self, detail: str, *, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(detail)
        self.detail = detail
        self.headers = dict(headers or {})


class Refused(ServiceError):
    """A refusal that was made in another process. `members` go into the answer as they are."""

    def __init__(self, status: int, detail: str, **members: object) -> None:
        super().__init__(detail)
        self.status = status
        self.members = members


class BadRequest(ServiceError):
    status = 400


class NotFound(ServiceError):
    status = 404


class Conflict(ServiceError):
    status = 409


class TooLarge(ServiceError):
    status = 413


class UnsupportedMediaType(ServiceError):
    status = 415


class Invalid(ServiceError):
    status = 422


class Unavailable(ServiceError):
    status = 503

    def __init__(self, detail: str, *, retry_after: int = 1) -> None:
        super().__init__(detail, headers={"Retry-After": str(retry_after)})
