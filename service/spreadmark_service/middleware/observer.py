"""What every request gets: an id, a line in the log, and a count in the metrics."""

import http
import logging
import re
import secrets
import time

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from spreadmark_service import logs
from spreadmark_service.metrics import Metrics

_log = logging.getLogger(__name__)

_PROBES = ("/healthz", "/readyz", "/metrics")
# The status by which proxies log a client that left before its reply.
_CLIENT_LEFT = 499


class Observer:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        offered = Headers(scope=scope).get("x-request-id", "")
        request_id = offered if re.fullmatch(r"[!-~]{1,128}", offered) else secrets.token_hex(8)
        status = None

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = MutableHeaders(scope=message)
                headers["X-Request-ID"] = request_id
                headers["X-Content-Type-Options"] = "nosniff"
            await send(message)

        started = time.perf_counter()
        token = logs.request_id.set(request_id)
        try:
            await self._app(scope, receive, send_with_headers)
        finally:
            self._record(scope, status or _CLIENT_LEFT, time.perf_counter() - started)
            logs.request_id.reset(token)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        # Labels come from short lists, so that no client can make the metrics grow.
        method = scope["method"] if scope["method"] in http.HTTPMethod.__members__ else "OTHER"
        route = getattr(scope.get("route"), "path", "other")
        self._metrics.requests.labels(method, route, status).inc()
        self._metrics.durations.labels(method, route).observe(seconds)
        # Never the query, which may hold a misplaced key.
        path = scope["raw_path"][:200].decode("ascii", "replace")
        facts = {"method": method, "path": path, "status": status, "seconds": round(seconds, 4)}
        caller = scope.get("state", {}).get("caller")
        signed = f" by {caller.name}" if caller and caller.name else ""
        if signed:
            facts["token"] = caller.name
        level = logging.DEBUG if route in _PROBES else logging.INFO
        _log.log(level, "%s %s %d%s", method, path, status, signed, extra=facts)
