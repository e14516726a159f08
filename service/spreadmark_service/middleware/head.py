"""HEAD works wherever GET does, as load balancers and link checkers expect."""

from starlette.types import ASGIApp, Receive, Scope, Send


class HeadAsGet:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "HEAD":
            return await self._app(scope, receive, send)
        # A copy: the server reads the method from its own scope, and then leaves the body out.
        as_get = {**scope, "method": "GET", "without_body": True}
        try:
            await self._app(as_get, receive, send)
        finally:
            scope["route"] = as_get.get("route")
