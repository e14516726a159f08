"""/v1/jobs/KIND: submitting work that goes on without a connection.

Each kind has a route here and a line in `jobs.kinds.KINDS`.
"""

from collections.abc import Awaitable, Callable
from typing import Annotated

from fastapi import APIRouter, Depends, Header, Request, Response

from spreadmark_service.jobs.models import Job
from spreadmark_service.operations.base import Task
from spreadmark_service.operations.binary import BinaryDecodeRequest
from spreadmark_service.operations.copies import PhotoCopiesRequest
from spreadmark_service.operations.edits import RobustnessReportRequest
from spreadmark_service.operations.natural import NaturalDecodeRequest
from spreadmark_service.operations.photos import (
    PhotoDecodeRequest,
    PhotoEmbedRequest,
)
from spreadmark_service.operations.simulation import SimulationRequest
from spreadmark_service.operations.tracing import PhotoTraceRequest
from spreadmark_service.resources import resources_of
from spreadmark_service.routes import replies
from spreadmark_service.routes.access import caller_of
from spreadmark_service.routes.base import ComputingRoute, Multipart

_LOCATION = {"Location": replies.header("string", "Where to ask after the job.")}

router = APIRouter(
    tags=["jobs"],
    route_class=ComputingRoute,
    responses={202: {"description": "The job, stored.", "headers": _LOCATION}} | replies.UPLOADING,
)

_IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        max_length=255,
        description="Any string that is new and hard to guess. The same request sent again with "
        "it and the same token returns the first job, for as long as that is kept.",
    ),
]
_Queue = Callable[[Task], Awaitable[Job]]


async def _queue_for(
    request: Request, response: Response, idempotency_key: _IdempotencyKey = None
) -> _Queue:
    """Return the function that checks this request's operation, and queues it."""
    resources = resources_of(request)
    settings = resources.settings

    async def queue(fields: Task) -> Job:
        operation = fields.completed(settings).by(caller_of(request).name)
        await resources.checking_pool.run(request, lambda _: operation.check(settings))
        owner = caller_of(request).owner
        job = await resources.jobs.submit(operation, idempotency_key, sent=fields, owner=owner)
        response.headers["Location"] = f"{settings.root_path}/v1/jobs/{job.id}"
        return job

    return queue


Queue = Annotated[_Queue, Depends(_queue_for)]


@router.post("/v1/jobs/binary-decode", status_code=202)
async def submit_binary_decode(
    queue: Queue, fields: Annotated[BinaryDecodeRequest, Multipart]
) -> Job:
    """Queue a `binary-decode` job. A signal and how it was embedded.

    Noise that is not given is estimated.
    """
    return await queue(fields)


@router.post("/v1/jobs/natural-decode", status_code=202)
async def submit_natural_decode(
    queue: Queue, fields: Annotated[NaturalDecodeRequest, Multipart]
) -> Job:
    """Queue a `natural-decode` job. A marked picture and how it was embedded.

    Noise that is not given is estimated.
    """
    return await queue(fields)


@router.post("/v1/jobs/photo-embed", status_code=202)
async def submit_photo_embed(queue: Queue, fields: Annotated[PhotoEmbedRequest, Multipart]) -> Job:
    """Queue a `photo-embed` job. A photo, and the message to hide in it."""
    return await queue(fields)


@router.post("/v1/jobs/photo-copies", status_code=202, responses=replies.problems(404))
async def submit_photo_copies(
    request: Request, queue: Queue, fields: Annotated[PhotoCopiesRequest, Multipart]
) -> Job:
    """Queue a `photo-copies` job. Photos, and the people who each get a copy of them all.

    Its result is a ZIP with a folder for each person, and manifest.csv. A copy that fails is listed
    in the job's `copies` and in failures.csv, and the rest are made. Copies of `assets` are
    recorded in the register.
    """
    resources = resources_of(request)
    settings, pool = resources.settings, resources.checking_pool
    return await queue(await pool.run(request, lambda _: fields.examined(settings)))


@router.post("/v1/jobs/photo-decode", status_code=202)
async def submit_photo_decode(
    queue: Queue, fields: Annotated[PhotoDecodeRequest, Multipart]
) -> Job:
    """Queue a `photo-decode` job. A copy of a marked photo."""
    return await queue(fields)


@router.post("/v1/jobs/photo-trace", status_code=202)
async def submit_photo_trace(
    request: Request, queue: Queue, fields: Annotated[PhotoTraceRequest, Multipart]
) -> Job:
    """Queue a `photo-trace` job. A leaked copy. With no `recipients`, the register is searched."""
    return await queue(fields.for_rights(caller_of(request).rights))


@router.post("/v1/jobs/robustness-report", status_code=202)
async def submit_robustness_report(
    queue: Queue, fields: Annotated[RobustnessReportRequest, Multipart]
) -> Job:
    """Queue a `robustness-report` job. A photo to mark and then edit, and the message."""
    return await queue(fields)


@router.post("/v1/jobs/simulation", status_code=202)
async def submit_simulation(queue: Queue, fields: SimulationRequest) -> Job:
    """Queue a `simulation` job. A point is measured for each decoder, rate, alpha and noise."""
    return await queue(fields)
