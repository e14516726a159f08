"""Life behind a proxy: under a path prefix that it may or may not strip, and another host name."""

import re
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send


class Prefix:
    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self._app = app
        self._prefix = prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_without_host(message: Message) -> None:
            # Starlette builds the redirect that drops a trailing slash from the Host header.
            if message.get("status") == 307:
                headers = MutableHeaders(scope=message)
                url = urlsplit(headers["location"])
                headers["location"] = url._replace(scheme="", netloc="").geturl()
            await send(message)

        if whole_url := re.fullmatch("https?://[^/]*(/.*)", scope["path"]):  # as some proxies send
            scope["path"] = whole_url[1]
        if prefix := self._prefix:
            if scope["path"] == prefix:  # the page's relative links need the slash
                return await RedirectResponse(f"{prefix}/")(scope, receive, send)
            if not scope["path"].startswith(f"{prefix}/"):
                scope["path"] = prefix + scope["path"]
            scope["root_path"] = prefix
        await self._app(scope, receive, send_without_host)
