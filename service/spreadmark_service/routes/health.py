"""What operators and their tools ask: alive, ready, and the metrics."""

import math
from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from pydantic import BaseModel

from spreadmark_service.jobs.client import JobClient
from spreadmark_service.problems import ServiceError, try_later
from spreadmark_service.resources import resources_of
from spreadmark_service.routes import replies
from spreadmark_service.routes.base import ProtectedRoute

router = APIRouter(tags=["health"])
metrics_router = APIRouter(tags=["health"], route_class=ProtectedRoute)


class Health(BaseModel):
    """All is well."""

    status: Literal["ok"]


@router.get("/healthz", response_description="The process is alive.")
async def get_health() -> Health:
    """Answer if the process is alive. Needs no token."""
    return Health(status="ok")


@router.get("/readyz", response_description="Ready.", responses=replies.problems(503))
async def get_readiness(request: Request) -> Health:
    """Answer if the kernels are compiled, the database takes writes and a worker is alive.

    A file store must take writes too. Needs no token.
    """
    resources = resources_of(request)
    if not resources.kernels_ready.is_set():
        detail = "The kernels are being compiled. Only the first start takes long over that."
        raise try_later(503, "not_ready", detail, seconds=1)
    workers = await resources.jobs.worker_count()
    # A worker also looks dead when it cannot write its heartbeat, and then that is the cause.
    await resources.jobs.require_writable(by_trial=not workers)
    await resources.jobs.require_storage()
    if not workers:
        detail = "No worker is alive yet. Under --no-worker, start one with `spreadmark worker`."
        raise try_later(503, "not_ready", detail, seconds=1)
    return Health(status="ok")


@metrics_router.get(
    "/metrics",
    response_class=PlainTextResponse,
    response_description="Prometheus's text format.",
    responses=replies.problems(401),
)
async def get_metrics(request: Request) -> Response:
    """Return this process's request metrics, and the counts of all jobs and workers."""
    resources = resources_of(request)
    metrics = resources.metrics
    metrics.admitted.set(resources.admission.count)
    try:
        counts, workers = await resources.jobs.counts(), await resources.jobs.worker_count()
        stored: float = await resources.jobs.stored_bytes()
        metrics.traces.in_jobs = await resources.jobs.trace_counts()
    except ServiceError:
        metrics.traces.in_jobs = None
        # No worker can work now, and the rest is unknown. Old values would pass for true ones.
        counts, workers, stored = {}, 0, math.nan
    is_up = bool(counts) and await _takes_writes(resources.jobs)
    metrics.jobs.clear()
    for status, count in counts.items():
        metrics.jobs.labels(status).set(count)
    metrics.workers.set(workers)
    metrics.stored.set(stored)
    metrics.database_up.set(is_up)
    return Response(generate_latest(metrics.registry), media_type=CONTENT_TYPE_PLAIN_0_0_4)


async def _takes_writes(jobs: JobClient) -> bool:
    try:
        await jobs.require_writable()
    except ServiceError:
        return False
    return True
