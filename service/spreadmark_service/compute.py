"""Where requests compute: off the event loop, a few at a time, and only while someone waits."""

import asyncio
import contextlib
import threading
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from starlette.requests import ClientDisconnect, Request

from spreadmark_service.operations.base import Progress
from spreadmark_service.problems import try_later

_Result = TypeVar("_Result")


class Admission:
    """Bounds the requests that upload, wait, compute or download, and so their memory."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self.count = 0

    def admit(self, request: Request) -> None:
        """Give a request a place until the last of its reply is sent, or refuse it."""
        if self.count >= self._limit:
            detail = f"The service is busy with {self._limit} requests. Try again shortly."
            raise try_later(429, "too_many_requests", detail, seconds=2)
        self.count += 1
        request.state.at_end.callback(self._release)

    def _release(self) -> None:
        self.count -= 1


@contextlib.contextmanager
def watching(request: Request) -> Iterator[Callable[[], None]]:
    """Yield a check for any thread, which raises once the client has left or the block has ended.

    The request's body must have been read.
    """
    abandoned = threading.Event()

    def require_client() -> None:
        if abandoned.is_set():
            raise ClientDisconnect

    async def watch() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass
        abandoned.set()

    watcher = asyncio.create_task(watch())
    try:
        yield require_client
    finally:
        abandoned.set()
        watcher.cancel()


class MemoryBudget:
    """Lets requests compute together only while their memory fits. The others wait in order."""

    def __init__(self, size: int) -> None:
        self._free = size
        self._turn = asyncio.Lock()
        self._freed = asyncio.Event()

    @contextlib.asynccontextmanager
    async def holding(self, size: int) -> AsyncIterator[None]:
        """Hold `size` bytes, which must be no more than the whole budget."""
        if size:
            async with self._turn:
                while size > self._free:
                    self._freed.clear()
                    await self._freed.wait()
        self._free -= size
        try:
            yield
        finally:
            self._free += size
            self._freed.set()


class ComputePool:
    """Runs at most `size` functions at once. The others wait their turn."""

    def __init__(self, size: int, name: str) -> None:
        self._threads = ThreadPoolExecutor(size, name)

    async def run(self, request: Request, work: Callable[[Progress], _Result]) -> _Result:
        """Return the result of `work`, whose progress callback stops it if the client leaves."""
        with watching(request) as require_client:

            def start() -> _Result:
                require_client()
                return work(lambda _: require_client())

            return await asyncio.wrap_future(self._threads.submit(start))
