"""What one running app owns."""

import threading

from starlette.requests import Request

from spreadmark.runtime import thread_count
from spreadmark_service.compute import Admission, ComputePool, MemoryBudget
from spreadmark_service.credentials.tokens import Caller, digest
from spreadmark_service.jobs.client import JobClient
from spreadmark_service.metrics import Metrics
from spreadmark_service.rationing import GivingWay, Rationing
from spreadmark_service.settings import Settings


class Resources:
    def __init__(self, settings: Settings, stopping: threading.Event) -> None:
        at_once = settings.max_concurrent_requests or settings.threads or thread_count()
        self.settings = settings
        self.callers = _callers(settings)
        self.admission = Admission(at_once + settings.max_waiting_requests)
        self.direct_pool = ComputePool(at_once, "direct")
        self.research_memory = MemoryBudget(settings.max_research_memory)
        # A pool apart, so that a job is accepted promptly while long direct requests compute.
        self.checking_pool = ComputePool(at_once, "checking")
        self.public_pool = ComputePool(1, "public")
        self.rationing = Rationing(settings.max_checks_per_minute)
        self.giving_way = GivingWay(lambda: self.admission.count)
        self.jobs = JobClient(settings, stopping)
        self.metrics = Metrics()
        self.kernels_ready = threading.Event()


def _callers(settings: Settings) -> dict[str, Caller]:
    """Return everyone who has a token, by its digest. With nobody, no token is asked for."""
    callers = dict(settings.tokens_file.callers) if settings.tokens_file else {}
    if settings.api_token is not None:
        token = settings.api_token.get_secret_value().strip().encode()
        # Its jobs have no owner, like those that were queued before tokens had names.
        callers[digest(token)] = Caller(name="SPREADMARK_API_TOKEN", owner=None)
    return callers


def resources_of(request: Request) -> Resources:
    resources: Resources = request.app.state.resources
    return resources
