"""Exceptions become problem+json replies here, and nowhere else."""

import http
import json
from collections.abc import Sequence
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.routing import Match, Mount

from spreadmark import SpreadmarkError
from spreadmark_service.database import UNAVAILABLE, outages
from spreadmark_service.database.migrations import NewerDatabaseError
from spreadmark_service.operations.fields import fault_sentence
from spreadmark_service.problems import ServiceError, as_service_error

_OUTAGES = (*UNAVAILABLE, NewerDatabaseError)
_MOST_FAULTS = 5
_VALIDATION_CODES = {
    "missing": "missing_field",
    "unknown_field": "unknown_field",
    "json_invalid": "malformed_body",
}
_HINTS = {
    404: "There is no such route. /docs lists them all.",
    405: "This route takes another method: see the Allow header.",
}


def install(app: FastAPI) -> None:
    for kind in (ServiceError, SpreadmarkError, RequestValidationError, HTTPException, *_OUTAGES):
        app.add_exception_handler(kind, _handle)


def problem_response(error: ServiceError) -> Response:
    # The standard library escapes whatever a client sent, even half of a surrogate pair.
    body = json.dumps(dict(error.problem), separators=(",", ":"))
    return Response(body, error.problem.status, error.headers, "application/problem+json")


async def _handle(request: Request, error: Exception) -> Response:
    if isinstance(error, _OUTAGES):
        return problem_response(outages.refusal(error))
    match error:
        case RequestValidationError():
            return problem_response(_invalid(error.errors()))
        case HTTPException(status_code=400):  # FastAPI could not read the JSON
            return problem_response(ServiceError(422, "malformed_body", "The body is not JSON."))
        case HTTPException(status_code=status):
            code = http.HTTPStatus(status).name.lower()
            detail = _HINTS.get(status, error.detail)
            headers = {"Allow": _allowed_methods(request)} if status == 405 else error.headers
            return problem_response(ServiceError(status, code, detail, headers))
    return problem_response(as_service_error(error))


def _allowed_methods(request: Request) -> str:
    # Starlette would name only those of the first route with this path.
    scope = {
        **request.scope,
        "root_path": request.scope.get("app_root_path", request.scope["root_path"]),
    }
    routes = [route for route in request.app.routes if not isinstance(route, Mount)]
    methods = [
        method
        for method in ("GET", "POST", "DELETE")
        if any(route.matches(scope | {"method": method})[0] == Match.FULL for route in routes)
    ]
    # With none, the path is that of a static file.
    return ", ".join(methods or ["GET"]).replace("GET", "GET, HEAD")


def _invalid(faults: Sequence[Any]) -> ServiceError:
    detail = " ".join(map(_sentence, faults[:_MOST_FAULTS]))
    return ServiceError(422, _VALIDATION_CODES.get(faults[0]["type"], "invalid_value"), detail)


def _sentence(fault: Any) -> str:
    # Never from fault["input"], which may be the whole form with its key.
    place, *path = fault["loc"]
    name = path[0] if path else place
    if fault["type"] == "json_invalid":
        return f"The body is not JSON: {fault['ctx']['error']} at character {name}."
    if fault["type"] == "missing":
        return f"`{name}` is missing." if path else f"The {place} is empty. /docs lists its fields."
    return fault_sentence(name if path else None, fault["msg"])
