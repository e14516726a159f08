"""What routes share: the checks that come before the body is read, and running an operation."""

from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import Form, Request, Response, params
from fastapi.routing import APIRoute

from spreadmark_service import bodies
from spreadmark_service.jobs.kinds import KIND_OF
from spreadmark_service.operations.base import Operation, Progress, Reply
from spreadmark_service.problems import ServiceError
from spreadmark_service.resources import resources_of
from spreadmark_service.routes import access, replies, stray_fields
from spreadmark_service.settings import Settings

Handler = Callable[[Request], Coroutine[Any, Any, Response]]

Multipart = Form(media_type="multipart/form-data")


class ProtectedRoute(APIRoute):
    """Needs a token with the route's right, if the service has tokens.

    A dependency would not do: it runs after the body is read.
    """

    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        options["responses"] = replies.problems(401, 403) | (options.get("responses") or {})
        super().__init__(path, endpoint, **options)
        rights = access.rights_for(path, min(self.methods or {"GET"}))
        self.description += f"\n\nA token needs {access.in_words(rights)}."

    def get_route_handler(self) -> Handler:
        handler = super().get_route_handler()

        async def protected(request: Request) -> Response:
            access.identify(request)
            access.require_right(request, self.path)
            return await self.proceed(request, handler)

        return protected

    async def proceed(self, request: Request, handler: Handler) -> Response:
        return await handler(request)


class ComputingRoute(ProtectedRoute):
    """Also takes a place among the requests in progress, and reads the body under the limits."""

    async def proceed(self, request: Request, handler: Handler) -> Response:
        resources = resources_of(request)
        resources.admission.admit(request)
        return await handler(await with_body(request, self, resources.settings))


async def with_body(request: Request, route: APIRoute, settings: Settings) -> Request:
    """Return a request with the body that its route takes, read under the limits."""
    if route.body_field is None:
        return request
    stray_fields.refuse_in_url(request, route)
    is_form = isinstance(route.body_field.field_info, params.Form)
    return await (bodies.read_form if is_form else bodies.read_json)(request, settings)


async def answer(request: Request, operation: Operation) -> Response:
    """Run an operation now, and reply with its result."""
    resources = resources_of(request)
    settings = resources.settings
    operation = operation.completed(settings).by(access.caller_of(request).name)

    def work(progress: Progress) -> Reply:
        return operation.run(settings, progress).reply()

    memory = await resources.checking_pool.run(request, lambda _: _admit(operation, settings))
    async with resources.research_memory.holding(memory):
        return respond(await resources.direct_pool.run(request, work))


def respond(reply: Reply) -> Response:
    return Response(reply.body, headers=reply.headers, media_type=reply.media_type)


def _admit(operation: Operation, settings: Settings) -> int:
    """Refuse what is too much for a direct request. Return the memory to hold for it."""
    seconds, memory = operation.estimate(settings), operation.require_memory(settings)
    if seconds > settings.max_direct_seconds:
        kind = KIND_OF.get(type(operation))
        route = f"{settings.root_path}/v1/jobs/{kind}"
        way_out = f"Send the same fields to POST {route}." if kind else "Ask for less."
        raise ServiceError(
            422,
            "too_much_work",
            f"This would take about {seconds:.3g} s, and a direct request may take "
            f"{settings.max_direct_seconds:g} s. {way_out}",
        )
    return memory
