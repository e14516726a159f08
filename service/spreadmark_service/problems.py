"""Every failure as one shape: an RFC 9457 problem with a stable `code`."""

import http
from collections.abc import Mapping

from pydantic import BaseModel, Field

from spreadmark import SpreadmarkError, TooLargeError, UnsupportedImageError


class Problem(BaseModel):
    """What went wrong, and the way out."""

    type: str = Field(examples=["about:blank"])
    title: str = Field(description="The name of the status.", examples=["Unprocessable Entity"])
    status: int = Field(description="The HTTP status.", examples=[422])
    code: str = Field(description="Stable, for programs to act on.", examples=["missing_key"])
    detail: str = Field(
        description="The cause and the way out, for people.",
        examples=["The key is missing. Send `key`, or set SPREADMARK_KEY on the service."],
    )


class ServiceError(Exception):
    """A refusal that is the service's own, not the engine's."""

    def __init__(
        self, status: int, code: str, detail: str, headers: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(detail)
        title = http.HTTPStatus(status).phrase
        self.problem = Problem(
            type="about:blank", title=title, status=status, code=code, detail=detail
        )
        self.headers = headers


def try_later(status: int, code: str, detail: str, *, seconds: int) -> ServiceError:
    """Return a refusal that says when to try again."""
    return ServiceError(status, code, detail, {"Retry-After": str(seconds)})


def internal_error() -> ServiceError:
    return ServiceError(500, "internal_error", "The service failed. Its log has the cause.")


def as_service_error(error: Exception) -> ServiceError:
    """Return what a client is told of an exception. An unexpected one is not quoted."""
    match error:
        case ServiceError():
            return error
        case TooLargeError():
            return ServiceError(413, error.code, error.detail)
        case UnsupportedImageError():
            return ServiceError(415, error.code, error.detail)
        case SpreadmarkError():
            return ServiceError(422, error.code, error.detail)
        case MemoryError():
            detail = "The service ran out of memory. Try later, or with a smaller image."
            return try_later(503, "out_of_memory", detail, seconds=30)
    return internal_error()
