"""/v1/photos/check: the one route that computes for callers with no token.

It has its own limits, places and thread, and gives way to the other routes.
"""

from typing import Annotated

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute

from spreadmark_service.operations.base import Progress
from spreadmark_service.operations.check import PhotoCheckRequest, PhotoCheckResult
from spreadmark_service.problems import ServiceError
from spreadmark_service.resources import resources_of
from spreadmark_service.routes import replies
from spreadmark_service.routes.base import Handler, Multipart, with_body
from spreadmark_service.settings import Settings


class _PublicRoute(APIRoute):
    """Takes the caller's turn before it reads the body."""

    def get_route_handler(self) -> Handler:
        handler = super().get_route_handler()

        async def rationed(request: Request) -> Response:
            resources = resources_of(request)
            if not resources.settings.public_check:
                detail = "The public check is off. SPREADMARK_PUBLIC_CHECK=true opens it."
                raise ServiceError(404, "not_found", detail)
            with resources.rationing.turn(request.client.host if request.client else ""):
                return await handler(
                    await with_body(request, self, _for_checks(resources.settings))
                )

        return rationed


def _for_checks(settings: Settings) -> Settings:
    return settings.model_copy(
        update={
            "max_request_bytes": min(settings.max_request_bytes, settings.max_check_bytes),
            "max_pixels": min(settings.max_pixels, settings.max_check_pixels),
        }
    )


_PROBLEMS = replies.problems(403, 408, 413, 415, 422, 429, 500, 503)
_PROBLEMS[403]["description"] = "`origin_not_allowed`, `host_not_allowed`: another site sent this."

router = APIRouter(tags=["photos"], route_class=_PublicRoute, responses=_PROBLEMS)


@router.post(
    "/v1/photos/check",
    response_description="Whether a mark was found.",
    response_model_exclude_none=True,
)
async def check_photo(
    request: Request, fields: Annotated[PhotoCheckRequest, Multipart]
) -> PhotoCheckResult:
    """Say whether a picture carries a mark under any of the service's keys, and nothing else.

    Needs no token, and is here because SPREADMARK_PUBLIC_CHECK is true. It has small limits of size
    and rate, and keeps nothing.
    """
    resources = resources_of(request)
    settings = _for_checks(resources.settings)

    def work(progress: Progress) -> PhotoCheckResult:
        with resources.giving_way.after_rest():
            return fields.run(settings, progress)

    return await resources.public_pool.run(request, work)
