"""What one running app owns."""

import threading

from starlette.requests import Request

from spreadmark._compute import thread_count
from spreadmark_service.compute import Admission, ComputePool
from spreadmark_service.jobs.client import JobClient
from spreadmark_service.metrics import Metrics
from spreadmark_service.settings import Settings


class Resources:
    def __init__(self, settings: Settings, stopping: threading.Event) -> None:
        at_once = settings.max_concurrent_requests or settings.threads or thread_count()
        self.settings = settings
        self.admission = Admission(at_once + settings.max_waiting_requests)
        self.direct_pool = ComputePool(at_once, "direct")
        # A pool apart, so that a job is accepted promptly while long direct requests compute.
        self.checking_pool = ComputePool(at_once, "checking")
        self.jobs = JobClient(settings, stopping)
        self.metrics = Metrics()
        self.kernels_ready = threading.Event()


def resources_of(request: Request) -> Resources:
    resources: Resources = request.app.state.resources
    return resources
