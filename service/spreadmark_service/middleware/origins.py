"""Which web pages may call the service: our own, and those of the origins that are allowed.

CORS alone would not do. It keeps a foreign page from reading a reply, but a browser posts that
page's form without asking, and the work would run under the operator's key.
"""

from starlette.datastructures import Headers
from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp, Receive, Scope, Send

from spreadmark_service.exception_handlers import problem_response
from spreadmark_service.problems import ServiceError


class Origins:
    def __init__(self, app: ASGIApp, allowed: tuple[str, ...], exposed: tuple[str, ...]) -> None:
        self._allowed = allowed
        self._app = app
        if allowed:
            self._app = CORSMiddleware(
                app,
                allow_origins=allowed,
                allow_methods=["*"],
                allow_headers=["*"],
                allow_private_network=True,
                expose_headers=exposed,
            )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and self._refuses(scope["method"], Headers(scope=scope)):
            detail = (
                "A page on another origin may not call this service. Its operator can allow "
                "that origin in SPREADMARK_ALLOWED_ORIGINS."
            )
            refusal = problem_response(ServiceError(403, "origin_not_allowed", detail))
            return await refusal(scope, receive, send)
        await self._app(scope, receive, send)

    def _refuses(self, method: str, headers: Headers) -> bool:
        if method in ("GET", "HEAD"):
            return False
        if "*" in self._allowed or headers.get("origin") in self._allowed:
            return False
        return _from_another_origin(headers)


def _from_another_origin(headers: Headers) -> bool:
    # The browser's own verdict, which no proxy upsets. It gives one over HTTPS and on loopback.
    if site := headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    if "origin" not in headers:  # not a browser
        return False
    # A foreign page can add neither of these two headers without a preflight, which is refused.
    if headers.get("x-requested-with", "").lower() == "spreadmark":
        return False
    hosts = f"{headers.get('host', '')},{headers.get('x-forwarded-host', '')}".lower().split(",")
    host = headers["origin"].lower().partition("://")[2]
    return not host or host not in map(str.strip, hosts)
