"""The app on uvicorn."""

import asyncio
import ipaddress
import logging
import socket
import threading
from collections.abc import Callable

import uvicorn

from spreadmark_service import connections
from spreadmark_service.app import create_app
from spreadmark_service.settings import Settings
from spreadmark_service.uvicorn_internals import relied_on, require

_log = logging.getLogger(__name__)

# How soon a signal is acted on. uvicorn's own 0.1 s is most of what an idle API costs.
_TICK_SECONDS = 0.3


class _Server(uvicorn.Server):
    def __init__(
        self, config: uvicorn.Config, settings: Settings, stopping: threading.Event
    ) -> None:
        require(uvicorn.Server, "main_loop", "on_tick", "startup")
        super().__init__(config)
        self._settings = settings
        self._stopping = stopping

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        with relied_on():
            connect: Callable[..., object] = self.config.http_protocol_class
            unused = connect(config=self.config, server_state=self.server_state, app_state={})
        connections.check(unused)
        await super().startup(sockets)
        require(self, "servers")
        addresses = [sock.getsockname() for server in self.servers for sock in server.sockets]
        host, port = addresses[0][:2]
        url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        _log.info("Serving on %s", url, extra={"url": url})
        warn_if_exposed([address[0] for address in addresses], self._settings)

    async def main_loop(self) -> None:
        # uvicorn takes the signals while it runs, so each side tells the other of one.
        while not (await self.on_tick(0) or self._stopping.is_set()):
            await asyncio.sleep(_TICK_SECONDS)
        self._stopping.set()


def warn_if_exposed(addresses: list[str], settings: Settings) -> None:
    """Log a warning if other machines can use the service without a token."""
    on_loopback = all(ipaddress.ip_address(address).is_loopback for address in addresses)
    if not on_loopback and not settings.needs_token:
        _log.warning(
            "Listening beyond loopback without a token, so anyone who can reach this port can use "
            "the service. Set SPREADMARK_API_TOKEN or SPREADMARK_TOKENS_FILE."
        )


def run(settings: Settings, *, host: str, port: int, stopping: threading.Event) -> None:
    """Serve until a signal comes or `stopping` is set, then finish the requests in progress."""
    config = uvicorn.Config(
        create_app(settings, stopping=stopping),
        host=host,
        port=port,
        log_config=None,
        access_log=False,
        server_header=False,
        http=connections.protocol(patience=settings.upload_timeout_seconds),
        ws="none",
        timeout_graceful_shutdown=settings.shutdown_seconds,
    )
    _Server(config, settings, stopping).run()
    _log.info("Stopped")
