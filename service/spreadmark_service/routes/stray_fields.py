"""Refuses what a route would otherwise ignore: a field that is unknown, misplaced or repeated.

The fields within a body that a route does take are checked by `bodies` and by `Fields`.
"""

from typing import cast

from fastapi import Request
from fastapi.routing import APIRoute

from spreadmark_service import bodies
from spreadmark_service.operations.fields import Fields, unknown_field
from spreadmark_service.problems import ServiceError
from spreadmark_service.resources import resources_of


async def refuse(request: Request) -> None:
    """Refuse stray fields in the URL, and any body that the route does not take."""
    route: APIRoute = request.scope["route"]
    if route.body_field is None:  # or `base.with_body` has checked the URL, before the upload
        refuse_in_url(request, route)
        await bodies.require_none(request, resources_of(request).settings)


def refuse_in_url(request: Request, route: APIRoute) -> None:
    """Refuse even an empty field: `?recipient=$unset` must not come to mean everyone."""
    model = _query_model(route)
    for name in request.query_params:
        if not model.model_fields:
            takes = "its fields in the body, and none" if route.body_field else "no fields"
            raise ServiceError(422, "unknown_field", f"This route takes {takes} in the URL.")
        if name not in model.model_fields:
            detail = unknown_field(name, list(model.model_fields)).message()
            raise ServiceError(422, "unknown_field", detail)
        if len(request.query_params.getlist(name)) > 1 and name not in model.fields_of(list):
            raise ServiceError(422, "invalid_value", f"`{name}` is given twice. Send it once.")


def _query_model(route: APIRoute) -> type[Fields]:
    """A route declares its query as one model: `query: Annotated[SomeFields, Query()]`."""
    models = (field.field_info.annotation for field in route.dependant.query_params)
    return cast("type[Fields]", next(models, Fields))
