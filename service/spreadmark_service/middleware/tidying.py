"""The end of a request: it gives up what it held, and its memory goes back."""

import asyncio
import contextlib

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from spreadmark_service.memory import Litter

# Long enough for the request's own task, and the threads that it used, to let go of it.
_SETTLING_SECONDS = 0.005


class Tidying:
    """Runs what a route has put in `request.state.at_end` once the reply has been sent."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._litter = Litter()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        moved = 0

        def counted(message: Message) -> Message:
            nonlocal moved
            moved += len(message.get("body", b""))
            return message

        async def receive_counted() -> Message:
            return counted(await receive())

        with contextlib.ExitStack() as at_end:
            scope.setdefault("state", {})["at_end"] = at_end
            await self._app(scope, receive_counted, lambda message: send(counted(message)))
        self._litter.add(moved)
        asyncio.get_running_loop().call_later(_SETTLING_SECONDS, self._litter.collect)
