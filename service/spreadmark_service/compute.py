"""Where requests compute: off the event loop, a few at a time, and only while someone waits."""

import asyncio
import contextlib
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from starlette.requests import ClientDisconnect, Request

from spreadmark_service.operations.base import Progress
from spreadmark_service.problems import try_later

_Result = TypeVar("_Result")


class Admission:
    """Bounds the requests that are uploading, waiting or computing, and so their memory."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self.count = 0

    @contextlib.contextmanager
    def admit(self) -> Iterator[None]:
        if self.count >= self._limit:
            detail = f"The service is busy with {self._limit} requests. Try again shortly."
            raise try_later(429, "too_many_requests", detail, seconds=2)
        self.count += 1
        try:
            yield
        finally:
            self.count -= 1


class ComputePool:
    """Runs at most `size` functions at once. The others wait their turn."""

    def __init__(self, size: int, name: str) -> None:
        self._threads = ThreadPoolExecutor(size, name)

    async def run(self, request: Request, work: Callable[[Progress], _Result]) -> _Result:
        """Return the result of `work`, whose progress callback stops it if the client leaves."""
        abandoned = threading.Event()

        def progress(_: float) -> None:
            if abandoned.is_set():
                raise ClientDisconnect

        def start() -> _Result:
            progress(0)
            return work(progress)

        async def watch() -> None:
            while (await request.receive())["type"] != "http.disconnect":
                pass
            abandoned.set()

        watcher = asyncio.create_task(watch())
        try:
            return await asyncio.wrap_future(self._threads.submit(start))
        finally:
            abandoned.set()
            watcher.cancel()
