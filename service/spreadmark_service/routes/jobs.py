"""/v1/jobs: listing jobs, asking after one, fetching its result, and ending it."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import Field

from spreadmark_service.compute import watching
from spreadmark_service.jobs.kinds import KINDS
from spreadmark_service.jobs.models import Job, Jobs
from spreadmark_service.middleware.pieces import PIECE_BYTES
from spreadmark_service.operations import simulation
from spreadmark_service.operations.binary import BinaryDecodeResult
from spreadmark_service.operations.edits import RobustnessReport
from spreadmark_service.operations.fields import Fields, Paging
from spreadmark_service.operations.natural import NaturalDecodeResult
from spreadmark_service.operations.photos import PhotoDecodeResult
from spreadmark_service.operations.theory import Presentation
from spreadmark_service.operations.tracing import PhotoTraceResult
from spreadmark_service.problems import ServiceError
from spreadmark_service.resources import resources_of
from spreadmark_service.routes import downloads, replies
from spreadmark_service.routes.access import caller_of, require_right, rights_for
from spreadmark_service.routes.base import ProtectedRoute, respond

router = APIRouter(tags=["jobs"], route_class=ProtectedRoute)

_LONGEST_WAIT = 300
_LOOKUP_PROBLEMS = replies.problems(401, 404, 422, 500, 503)

_Id = Annotated[str, Path(description="The job's id.")]


class _Waiting(Fields):
    wait: float = Field(
        0, ge=0, description=f"Seconds to wait for the job to end, up to {_LONGEST_WAIT}."
    )


class _Choice(Presentation):
    recipient: str | None = Field(
        None, description="For `photo-copies`: only this person's files, and nothing of the others."
    )


@router.get(
    "/v1/jobs",
    response_description="A page of jobs.",
    responses=replies.problems(401, 422, 500, 503),
)
async def list_jobs(request: Request, query: Annotated[Paging, Query()]) -> Jobs:
    """List the jobs that this token made and may still see, the newest first."""
    caller = caller_of(request)
    kinds = [k for k in KINDS if caller.rights.intersection(rights_for(f"/v1/jobs/{k}", "GET"))]
    return await resources_of(request).jobs.page(caller.owner, kinds, query.limit, query.cursor)


@router.get("/v1/jobs/{id}", response_description="The job.", responses=_LOOKUP_PROBLEMS)
async def get_job(request: Request, id: _Id, query: Annotated[_Waiting, Query()]) -> Job:
    """Return a job's state. With `wait`, the reply comes as soon as the job ends."""
    job = await _own_job(request, id)
    if job.ended or not query.wait:
        return job
    with watching(request) as require_client:
        wait, owner = min(query.wait, _LONGEST_WAIT), caller_of(request).owner
        return await resources_of(request).jobs.job(id, owner, wait=wait, check=require_client)


@router.get(
    "/v1/jobs/{id}/result",
    response_model=BinaryDecodeResult
    | NaturalDecodeResult
    | PhotoDecodeResult
    | PhotoTraceResult
    | RobustnessReport
    | simulation.SimulationResult,
    responses=replies.image(
        "The result.",
        (*replies.MARKED_TYPES, *replies.TABLE_TYPES, downloads.ZIP),
        *replies.MARKED_FACTS,
    )
    | _LOOKUP_PROBLEMS
    | replies.problems(409, 413, 415, 429)
    | downloads.RANGES,
)
async def get_job_result(request: Request, id: _Id, query: Annotated[_Choice, Query()]) -> Response:
    """Return what the direct route would have, be it a result or a refusal.

    A simulation's result also comes as CSV or as a plot. That of `photo-copies` is a ZIP, whose
    download can be resumed with a `Range` header.
    """
    resources = resources_of(request)
    job = await _own_job(request, id)
    resources.jobs.require_result(job)
    if query.format != "json" and job.kind != "simulation":
        raise ServiceError(422, "invalid_value", "Only a simulation's result has a `format`.")
    if job.copies:
        return await downloads.zip_of_copies(request, job, query.recipient)
    if query.recipient:
        raise ServiceError(422, "invalid_value", "Only a job of copies has a `recipient`.")
    # A smaller result leaves in one piece, and need not compete with uploads for a place.
    if await resources.jobs.result_size(job) > PIECE_BYTES:
        resources.admission.admit(request)
    result = await resources.jobs.result(job)
    if query.format == "json":
        return respond(result)
    return respond(
        await resources.checking_pool.run(request, lambda _: simulation.present(result, query))
    )


@router.delete(
    "/v1/jobs/{id}",
    response_model=Job,
    response_description="The job, which was live. It is cancelled, unless it ended first.",
    responses={204: {"description": "The job had ended, and is now erased."}}
    | _LOOKUP_PROBLEMS
    | replies.problems(403),
)
async def delete_job(request: Request, id: _Id) -> Job | Response:
    """Cancel a job that is queued or running. Erase one that has ended, with its result."""
    jobs = resources_of(request).jobs
    job = await _own_job(request, id)
    if not job.ended:
        return await jobs.cancel(job, caller_of(request).owner)
    await jobs.erase(job)
    return Response(status_code=204)


async def _own_job(request: Request, job_id: str) -> Job:
    """Return a job that the caller made, and still has the right to make. No other is there."""
    job = await resources_of(request).jobs.job(job_id, caller_of(request).owner)
    require_right(request, f"/v1/jobs/{job.kind}")
    return job
