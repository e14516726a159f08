"""Lets a browser stream a ZIP to disk by itself, though a link cannot carry a token.

The page trades its token for a signed cookie, which opens one job's ZIP for a few minutes.
"""

import hmac
import time

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from spreadmark_service.problems import ServiceError
from spreadmark_service.register.register import register_of
from spreadmark_service.resources import resources_of
from spreadmark_service.routes.access import caller_of, require_right
from spreadmark_service.routes.base import ProtectedRoute
from spreadmark_service.routes.downloads import zip_of_copies

router = APIRouter(include_in_schema=False)

_PATH = "/v1/jobs/{id}/download"
_COOKIE = "spreadmark-download"
_SECONDS = 600
_SECRET = "SELECT value FROM spreadmark_values WHERE name = 'download_secret'"


async def allow(request: Request, id: str) -> Response:
    caller = caller_of(request)
    await resources_of(request).jobs.job(id, caller.owner)
    cookies = await run_in_threadpool(_cookies, request, id, str(int(time.time()) + _SECONDS))
    reply = Response(status_code=204)
    for cookie, digest in cookies.items():
        if resources_of(request).callers[digest] is caller:
            secure = request.headers.get("origin", "").startswith("https:")
            # With no path, a browser keeps it to this job's URLs, under whatever prefix it sees.
            reply.set_cookie(
                _COOKIE,
                cookie,
                _SECONDS,
                path=None,
                secure=secure,
                httponly=True,
                samesite="strict",
            )
    return reply


router.add_api_route(_PATH, allow, methods=["POST"], route_class_override=ProtectedRoute)


@router.get(_PATH)
async def download(request: Request, id: str, recipient: str | None = None) -> Response:
    resources = resources_of(request)
    given = request.cookies.get(_COOKIE, "")
    expiry = given.partition(".")[0]
    cookies = (
        await run_in_threadpool(_cookies, request, id, expiry) if given.isascii() and given else {}
    )
    digest = next((cookies[one] for one in cookies if hmac.compare_digest(one, given)), None)
    if digest is None or int(expiry) < time.time():
        detail = "This download has expired. Start it again from the page."
        raise ServiceError(401, "unauthorized", detail, {"WWW-Authenticate": "Bearer"})
    request.state.caller = resources.callers[digest]
    require_right(request, "/v1/jobs/photo-copies")
    job = await resources.jobs.job(id, caller_of(request).owner)
    resources.jobs.require_result(job)
    if not job.copies:
        raise ServiceError(422, "invalid_value", "Only a job of copies has a ZIP.")
    reply = await zip_of_copies(request, job, recipient)
    reply.headers["Cache-Control"] = "no-store"
    return reply


def _cookies(request: Request, job: str, expiry: str) -> dict[str, str]:
    """Return the digest of each token, by its cookie. A token that is revoked has none."""
    resources = resources_of(request)
    database = register_of(resources.settings).database
    while not (rows := database.read(_SECRET)):
        database.add_secret("download_secret")

    def cookie(digest: str) -> str:
        signed = repr((digest, job, expiry)).encode()
        return f"{expiry}.{hmac.new(rows[0].value.encode(), signed, 'sha256').hexdigest()}"

    return {cookie(digest): digest for digest in resources.callers}
