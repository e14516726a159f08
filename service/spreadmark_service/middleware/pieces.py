"""Replies go out in pieces, so that a request lasts until its client has taken the reply.

Handed a whole body, the server would keep it in a buffer that counts against no limit.
"""

from starlette.types import ASGIApp, Message, Receive, Scope, Send

PIECE_BYTES = 256 * 1024
"""Large enough to cost no speed, and as much as an abandoned reply leaves in the server."""


class InPieces:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_in_pieces(message: Message) -> None:
            body = message.get("body", b"")
            if len(body) <= PIECE_BYTES:
                return await send(message)
            for start in range(0, len(body), PIECE_BYTES):
                end = start + PIECE_BYTES
                more = end < len(body) or message.get("more_body", False)
                await send({**message, "body": body[start:end], "more_body": more})

        await self._app(scope, receive, send_in_pieces)
