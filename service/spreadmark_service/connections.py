"""One client's connection, which is cut when the client stops sending or reading."""

import asyncio
import socket
from typing import ClassVar

from spreadmark_service.middleware.pieces import PIECE_BYTES
from spreadmark_service.uvicorn_internals import relied_on, require

with relied_on():
    from uvicorn.protocols.http.h11_impl import H11Protocol


class _Connection(H11Protocol):
    """On h11, since uvicorn's other parser drops the body of a request that offers an upgrade.

    `curl --http2` and Java's HttpClient make that offer with every request.
    """

    patience: ClassVar[float]
    _unread: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        # The system would otherwise take megabytes at once, and a slow reader would look stalled.
        if option := getattr(socket, "TCP_NOTSENT_LOWAT", None):
            transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, option, PIECE_BYTES)
        self._await_request()

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        self._idle.cancel()
        if self._unread:
            self._unread.cancel()

    def pause_writing(self) -> None:
        super().pause_writing()
        self._unread = self.loop.call_later(self.patience, self.transport.abort)

    def resume_writing(self) -> None:
        super().resume_writing()
        if self._unread:
            self._unread.cancel()

    def on_response_complete(self) -> None:
        self._idle.cancel()
        if self in self.connections:
            self._await_request()
        super().on_response_complete()

    def _await_request(self) -> None:
        # uvicorn's own timer starts only after a reply, and a single byte stops it for good.
        def cut_if_none_came() -> None:
            if self.cycle is None or self.cycle.response_complete:
                self.transport.abort()

        seconds = self.patience + self.timeout_keep_alive
        self._idle = self.loop.call_later(seconds, cut_if_none_came)

    def _unsupported_upgrade_warning(self) -> None:
        """Declining an upgrade is routine, and needs no line in the log."""


def check(connection: object) -> None:
    """Raise unless a connection that uvicorn has made has all that ours overrides and reads."""
    require(H11Protocol, "on_response_complete")
    require(connection, "connections", "cycle", "loop", "timeout_keep_alive", "transport")


def protocol(patience: float) -> type[asyncio.Protocol]:
    """Return the protocol for uvicorn, which waits `patience` seconds for a client."""
    return type("Connection", (_Connection,), {"patience": patience})
