"""Which names a service with no token answers to.

A site can point its own name at our address (DNS rebinding). A browser then takes the site's page
for ours, and only `Host` tells them apart. A site can own no address, and no name without a dot.
"""

import ipaddress
import re
from fnmatch import fnmatchcase

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from spreadmark_service.exception_handlers import problem_response
from spreadmark_service.problems import ServiceError


class Hosts:
    def __init__(self, app: ASGIApp, allowed: tuple[str, ...]) -> None:
        self._app = app
        self._allowed = ("localhost", *allowed)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and not self._answers(Headers(scope=scope).get("host", "")):
            detail = (
                "This service has no token, so it does not answer to the name in `Host`. Its "
                "operator can add that name to SPREADMARK_ALLOWED_HOSTS, or set a token."
            )
            refusal = problem_response(ServiceError(403, "host_not_allowed", detail))
            return await refusal(scope, receive, send)
        await self._app(scope, receive, send)

    def _answers(self, host: str) -> bool:
        name = re.sub(r":\d*$", "", host.lower())
        return (
            "." not in name
            or _is_address(name)
            or any(fnmatchcase(name.removesuffix("."), allowed) for allowed in self._allowed)
        )


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name.strip("[]"))
    except ValueError:
        return False
    return True
