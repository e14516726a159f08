"""Work through many photos: several at once, reported in order, and none stopped by another."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import closing
from typing import TypeVar

from spreadmark import SpreadmarkError
from spreadmark.runtime import thread_count
from spreadmark_service.cli._compiling import compiling_announced
from spreadmark_service.cli._console import Status
from spreadmark_service.cli._progress import counting
from spreadmark_service.cli._session import Session
from spreadmark_service.cli._sources import InputFile, NotAPhoto
from spreadmark_service.cli._start_up import end_start_up
from spreadmark_service.operations.base import Progress

_Done = TypeVar("_Done")

# Each photo in progress is in memory several times over.
_MOST_JOBS_BY_DEFAULT = 4


def run_batch(
    session: Session,
    sources: Sequence[InputFile],
    work: Callable[[InputFile, bytes, Progress], _Done],
    finish: Callable[[InputFile, _Done], None],
    *,
    jobs: int | None,
    verb: str,
    absent: str = "with no mark",
    copies_each: int | None = None,
    advise: Callable[[str], str | None] = lambda _: None,
) -> None:
    """Call `work` with each source's bytes on some thread, and `finish` here with what it gives.

    The closing line counts the results as `verb` and `absent`. The bar counts files, or copies.
    If no file may be passed over, `advise` says what to do about the reason for it.
    """
    console, steps = session.console, copies_each or 1
    stopping = threading.Event()

    def work_on(source: InputFile) -> _Done:
        counted = 0

        def progress(done: float) -> None:
            nonlocal counted
            if stopping.is_set():
                raise CancelledError
            if reached := max(0, int(done * steps + 1e-9) - counted):
                counted += reached
                count(reached)
                end_start_up()

        try:
            return work(source, source.read(session.settings), progress)
        finally:
            count(steps - counted)

    jobs = jobs or min(thread_count(), _MOST_JOBS_BY_DEFAULT)
    with (
        compiling_announced(console),
        counting(len(sources) * steps, "copy" if copies_each else "file") as count,
        closing(_started(work_on, sources, jobs, stopping)) as futures,
    ):
        for source, future in zip(sources, futures, strict=True):
            with session.attempt(source.path):
                try:
                    finish(source, future.result())
                except NotAPhoto as reason:
                    console.skip(source.path, str(reason), advise(str(reason)))
            end_start_up()

    if not console.counts.total():
        console.failure(
            None, SpreadmarkError("There are no images or documents in the folder.", "no_images")
        )
    elif len(sources) > 1:
        counts = {
            verb: console.counts[Status.DONE],
            absent: console.counts[Status.NO_MARK],
            "failed": console.counts[Status.FAILED],
            "skipped": console.skipped,
        }
        console.remark(", ".join(f"{count} {what}" for what, count in counts.items() if count))


def _started(
    work: Callable[[InputFile], _Done],
    sources: Sequence[InputFile],
    jobs: int,
    stopping: threading.Event,
) -> Generator[Future[_Done], None, None]:
    """Yield each source's future, with only a few more started, so that results do not pile up."""
    pool = ThreadPoolExecutor(jobs)
    ahead: deque[Future[_Done]] = deque()
    try:
        for source in sources:
            ahead.append(pool.submit(work, source))
            if len(ahead) > jobs:
                yield ahead.popleft()
        yield from ahead
    finally:
        stopping.set()
        pool.shutdown(cancel_futures=True)
