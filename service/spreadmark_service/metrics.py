"""The service's Prometheus metrics."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.core import CounterMetricFamily
from prometheus_client.registry import Collector

from spreadmark_service.operations.tracing import OUTCOMES

_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)


class Traces(Collector):
    """How many traces had each outcome."""

    def __init__(self) -> None:
        self.direct = dict.fromkeys(OUTCOMES, 0)
        self.in_jobs: dict[str, int] | None = None
        """As the database has them. None while it is down."""

    def collect(self) -> Iterator[CounterMetricFamily]:
        family = CounterMetricFamily(
            "spreadmark_traces",
            "Traces answered: directly by this process, or as jobs by any worker.",
            labels=("outcome", "via"),
        )
        for outcome, count in self.direct.items():
            family.add_metric((outcome, "direct"), count)
            if self.in_jobs is not None:
                family.add_metric((outcome, "job"), self.in_jobs.get(outcome, 0))
        yield family


class Metrics:
    """A registry for one app, so that several can share a process."""

    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self.traces = Traces()
        registry.register(self.traces)
        self.requests = Counter(
            "spreadmark_requests",
            "Requests answered.",
            ("method", "route", "status"),
            registry=registry,
        )
        self.durations = Histogram(
            "spreadmark_request_seconds",
            "The time from a request's headers to the end of its reply.",
            ("method", "route"),
            buckets=_BUCKETS,
            registry=registry,
        )
        self.admitted = Gauge(
            "spreadmark_requests_in_progress",
            "Requests that are uploading, waiting, computing or downloading.",
            registry=registry,
        )
        self.jobs = Gauge(
            "spreadmark_jobs", "Jobs in the database.", ("status",), registry=registry
        )
        self.workers = Gauge("spreadmark_workers", "Workers that are alive.", registry=registry)
        self.database_up = Gauge(
            "spreadmark_database_up",
            "1 if the job database answers and takes writes.",
            registry=registry,
        )
        self.stored = Gauge(
            "spreadmark_stored_bytes",
            "The size of all jobs' inputs and results.",
            registry=registry,
        )
