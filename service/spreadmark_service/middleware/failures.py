"""A request that no route could finish still gets a problem for an answer."""

import asyncio
import logging

from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from spreadmark_service.exception_handlers import problem_response
from spreadmark_service.problems import ServiceError, as_service_error

_log = logging.getLogger(__name__)


class Failures:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        answered = False

        async def send_and_note(message: Message) -> None:
            nonlocal answered
            await send(message)
            answered = True

        try:
            return await self._app(scope, receive, send_and_note)
        except ClientDisconnect:
            return None
        except asyncio.CancelledError:  # by the server, once SHUTDOWN_SECONDS have passed
            detail = "The service stopped before this request was done. Send it again."
            headers = {"Retry-After": "5", "Connection": "close"}
            failure = ServiceError(503, "shutting_down", detail, headers)
        except Exception as error:
            _log.exception("A request failed")
            failure = as_service_error(error)
        if not answered:
            await problem_response(failure)(scope, receive, send)
