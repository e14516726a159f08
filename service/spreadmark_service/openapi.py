"""The OpenAPI document: what FastAPI derives, with what it cannot know added."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi

from spreadmark_service import portability
from spreadmark_service.problems import Problem
from spreadmark_service.routes.replies import header

_DESCRIPTION = """\
Hide a keyed message in an image, and read it back without the original.

- Files go in as `multipart/form-data`, in `image`. They come back as bytes, with facts about them
  in `Watermark-*` headers.
- An empty field counts as absent, and choices are read in any case. An unknown field is refused.
- "No mark here" is a 200 with `found: false`.
- Errors are `application/problem+json`, with a stable `code`, and a `detail` that names the cause
  and the way out.
"""
_TAGS = {
    "photos": "An invisible mark for photographs, which survives everyday edits.",
    "binary": "The research model of Kawamura, Hayashi, Uezu and Okada (2019). Not for photos.",
    "natural": "The model's decoder on photographs: kilobytes that come off again. It survives no "
    "resizing or crop.",
    "theory": "The model's replica theory. It covers random codes and the infinite-range prior.",
    "jobs": "Long work, kept in a database until a worker has done it.",
    "health": "For operators.",
}
_BEARER = {
    "type": "http",
    "scheme": "bearer",
    "description": "Needed only if the service has SPREADMARK_API_TOKEN or SPREADMARK_TOKENS_FILE "
    "set. Each route says which right a token needs.",
}
_LEADING = ("image", "key", "text", "bits", "payload_hex")
_REQUEST_ID = header("string", "Names the request in the log. A client may send its own.")


def document(app: FastAPI) -> dict[str, Any]:
    """Return the document for an app. It does not depend on the settings."""
    spec = get_openapi(
        title=app.title,
        version=app.version,
        description=_DESCRIPTION,
        routes=app.routes,
        tags=[{"name": name, "description": text} for name, text in _TAGS.items()],
    )
    schemas = spec["components"]["schemas"]
    schemas["Problem"] = Problem.model_json_schema()
    for model in schemas.values():
        portability.adapt_model(model)
    spec["components"]["securitySchemes"] = {"bearer": _BEARER}
    spec["components"]["headers"] = {"X-Request-ID": _REQUEST_ID}
    for methods in spec["paths"].values():
        for operation in methods.values():
            _complete(operation, schemas)
    return spec


def _complete(operation: dict[str, Any], schemas: dict[str, Any]) -> None:
    operation["summary"] = operation["summary"].capitalize()
    if "401" in operation["responses"]:
        operation["security"] = [{"bearer": []}, {}]
    operation["responses"] = dict(sorted(operation["responses"].items()))
    for reply in operation["responses"].values():
        reference = {"$ref": "#/components/headers/X-Request-ID"}
        reply["headers"] = {**reply.get("headers", {}), "X-Request-ID": reference}
        portability.adapt_reply(reply)
    parameters = operation.get("parameters", [])
    parameters.sort(key=lambda parameter: not parameter["required"])
    for parameter in parameters:
        portability.adapt_input(parameter["schema"])
    for body in operation.get("requestBody", {}).get("content", {}).values():
        model = schemas[body["schema"]["$ref"].rpartition("/")[2]]
        fields = model["properties"]
        model["properties"] = {name: fields[name] for name in _LEADING if name in fields} | fields
        for field in fields.values():
            portability.adapt_input(field)
