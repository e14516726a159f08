"""How much of the service callers with no token may have."""

import contextlib
import ipaddress
import math
import time
from collections import deque
from collections.abc import Callable, Iterator

from spreadmark_service.problems import ServiceError, try_later

_WINDOW_SECONDS = 60
# Checks that one client may have uploading, waiting or running.
_PLACES = 4
# All clients together get this many times what one does, so more addresses gain little.
_CLIENTS = 4
# A subscriber has at least this much of IPv6 to choose addresses from.
_IPV6_PREFIX = 64
# Threads share Python's lock, so a check slows other requests by more than its share of the cores.
_REST_PER_SECOND_OF_WORK = 3
_LONGEST_REST_SECONDS = 5


class Rationing:
    """Limits checks in a minute and at once, for each client and for all. Not for threads."""

    def __init__(self, per_minute: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._per_minute = per_minute
        self._clock = clock
        self._recent: deque[tuple[float, int]] = deque()
        self._in_progress: list[int] = []

    @contextlib.contextmanager
    def turn(self, address: str) -> Iterator[None]:
        """Count a check and hold its place, or refuse it. One that is refused does not count."""
        client, now = _client_at(address), self._clock()
        while self._recent and self._recent[0][0] <= now - _WINDOW_SECONDS:
            self._recent.popleft()
        own = [started for started, who in self._recent if who == client]
        if len(own) >= self._per_minute:
            detail = f"You may check {self._per_minute} pictures a minute."
            raise _refusal(detail, own[0] + _WINDOW_SECONDS - now)
        if len(self._recent) >= _CLIENTS * self._per_minute:
            raise _refusal("The check is busy.", self._recent[0][0] + _WINDOW_SECONDS - now)
        if (
            self._in_progress.count(client) >= _PLACES
            or len(self._in_progress) >= _CLIENTS * _PLACES
        ):
            raise _refusal("The check is busy.", 2)
        self._recent.append((now, client))
        self._in_progress.append(client)
        try:
            yield
        finally:
            self._in_progress.remove(client)


class GivingWay:
    """Rests the checks' one thread between checks, whenever other requests are in progress."""

    def __init__(self, others_in_progress: Callable[[], int]) -> None:
        self._others_in_progress = others_in_progress
        self._rested_at = 0.0

    @contextlib.contextmanager
    def after_rest(self) -> Iterator[None]:
        if self._others_in_progress():
            time.sleep(max(0, self._rested_at - time.monotonic()))
        started = time.monotonic()
        try:
            yield
        finally:
            ended = time.monotonic()
            rest = min(_REST_PER_SECOND_OF_WORK * (ended - started), _LONGEST_REST_SECONDS)
            self._rested_at = ended + rest


def _client_at(address: str) -> int:
    """Return a number for a client. Python salts its hashes, so no address is kept."""
    with contextlib.suppress(ValueError):  # it is IPv4, or whatever a proxy called it
        ipv6 = ipaddress.IPv6Address(address)
        address = str(ipv6.ipv4_mapped or ipaddress.IPv6Network((ipv6, _IPV6_PREFIX), strict=False))
    return hash(address)


def _refusal(cause: str, wait: float) -> ServiceError:
    seconds = math.ceil(wait)
    return try_later(
        429, "too_many_requests", f"{cause} Try again in {seconds} s.", seconds=seconds
    )
