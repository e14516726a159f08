"""Work through many photos: several at once, reported in order, and none stopped by another."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import closing

from spreadmark import SpreadmarkError
from spreadmark._compute import thread_count
from spreadmark_service.cli._compiling import compiling_announced
from spreadmark_service.cli._console import Status
from spreadmark_service.cli._progress import counting
from spreadmark_service.cli._session import Session
from spreadmark_service.cli._sources import NotAPhoto, Source
from spreadmark_service.cli._start_up import end_start_up
from spreadmark_service.operations.base import Operation, Reply

# Each photo in progress is in memory several times over.
_MOST_JOBS_BY_DEFAULT = 4


def run_batch(
    session: Session,
    operation: Operation,
    sources: Sequence[Source],
    *,
    jobs: int | None,
    verb: str,
    finish: Callable[[Source, Reply], None],
    precheck: Callable[[Source], None] = lambda _: None,
) -> None:
    """Run `operation` on each source that `precheck` passes, and hand its reply to `finish`."""
    console, settings = session.console, session.settings
    stopping = threading.Event()

    def stop_if_asked(_: float) -> None:
        if stopping.is_set():
            raise CancelledError

    def work(source: Source) -> Reply:
        image = source.read(settings)
        precheck(source)
        return operation.model_copy(update={"image": image}).run(settings, stop_if_asked)

    jobs = jobs or min(thread_count(), _MOST_JOBS_BY_DEFAULT)
    with (
        compiling_announced(console),
        counting(len(sources), "file") as count,
        closing(_started(work, sources, jobs, stopping)) as futures,
    ):
        for source, future in zip(sources, futures, strict=True):
            with session.attempt(source.path):
                try:
                    finish(source, future.result())
                except NotAPhoto as reason:
                    console.skip(source.path, str(reason))
            count()
            end_start_up()

    if not console.counts.total():
        console.failure(None, SpreadmarkError("There are no images in the folder.", "no_images"))
    elif len(sources) > 1:
        counts = {
            verb: console.counts[Status.DONE],
            "with no mark": console.counts[Status.NO_MARK],
            "failed": console.counts[Status.FAILED],
            "skipped": console.skipped,
        }
        console.remark(", ".join(f"{count} {what}" for what, count in counts.items() if count))


def _started(
    work: Callable[[Source], Reply], sources: Sequence[Source], jobs: int, stopping: threading.Event
) -> Generator[Future[Reply], None, None]:
    """Yield each source's future, with only a few more started, so that replies do not pile up."""
    pool = ThreadPoolExecutor(jobs)
    ahead: deque[Future[Reply]] = deque()
    try:
        for source in sources:
            ahead.append(pool.submit(work, source))
            if len(ahead) > jobs:
                yield ahead.popleft()
        yield from ahead
    finally:
        stopping.set()
        pool.shutdown(cancel_futures=True)
