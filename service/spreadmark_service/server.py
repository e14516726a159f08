"""The app on uvicorn."""

import asyncio
import logging
import socket
import threading
from collections.abc import Callable

import uvicorn

from spreadmark_service import connections, network
from spreadmark_service.app import create_app
from spreadmark_service.settings import Settings
from spreadmark_service.uvicorn_internals import relied_on, require

_log = logging.getLogger(__name__)

# How soon a signal is acted on. uvicorn's own 0.1 s is most of what an idle API costs.
_TICK_SECONDS = 0.3


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, stopping: threading.Event) -> None:
        require(uvicorn.Server, "main_loop", "on_tick", "startup")
        super().__init__(config)
        self._stopping = stopping

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        with relied_on():
            connect: Callable[..., object] = self.config.http_protocol_class
            unused = connect(config=self.config, server_state=self.server_state, app_state={})
        connections.check(unused)
        await super().startup(sockets)
        require(self, "servers")
        host, port = self.servers[0].sockets[0].getsockname()[:2]
        url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        _log.info("Serving on %s", url, extra={"url": url})

    async def main_loop(self) -> None:
        # uvicorn takes the signals while it runs, so each side tells the other of one.
        while not (await self.on_tick(0) or self._stopping.is_set()):
            await asyncio.sleep(_TICK_SECONDS)
        self._stopping.set()


def run(settings: Settings, *, host: str, port: int, stopping: threading.Event) -> None:
    """Serve until a signal comes or `stopping` is set, then finish the requests in progress."""
    config = uvicorn.Config(
        create_app(settings, stopping=stopping),
        host=host,
        port=port,
        log_config=None,
        access_log=False,
        server_header=False,
        forwarded_allow_ips=network.trusted_proxies(),
        http=connections.protocol(patience=settings.upload_timeout_seconds),
        ws="none",
        timeout_graceful_shutdown=settings.shutdown_seconds,
    )
    _Server(config, stopping).run()
    _log.info("Stopped")
