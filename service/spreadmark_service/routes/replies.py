"""Replies as the OpenAPI document describes them."""

from typing import Any

from pydantic import BaseModel

from spreadmark.saving import DOCUMENT_TYPES

Replies = dict[int | str, dict[str, Any]]

SIGNAL_TYPES = ("image/png", "image/tiff", "application/octet-stream")
MARKED_TYPES = (
    *(f"image/{name}" for name in ("png", "jpeg", "webp", "tiff", "bmp", "avif", "heic")),
    *DOCUMENT_TYPES.values(),
)
TABLE_TYPES = ("text/csv", "image/svg+xml")
MARKED_FACTS = ("PSNR", "Margin-DB", "Pictures-Marked", "Notices", "Key-Name")

_FACTS = {
    "Width": ("integer", "The image's width in pixels, or a document's largest picture's."),
    "Height": ("integer", "The height, likewise."),
    "Clipped": ("integer", "How many pixels were past the format's range, and were clipped."),
    "Capacity": ("integer", "How many raw bits the image can carry at this rate."),
    "Text-Capacity": ("integer", "How many bytes of text it can carry at this rate."),
    "Prior": ("string", "The prior that was used."),
    "Alpha": ("number", "The prior's smoothness, as given or as estimated."),
    "Sigma": ("number", "The noise's standard deviation, as given or as estimated."),
    "PSNR": ("number", "The PSNR against the original, in dB. In a document, the least."),
    "Margin-DB": ("number", "How much weaker the mark could be and still be read, in dB."),
    "Pictures-Marked": ("integer", "How many pictures were marked: 1, unless it is a document."),
    "Key-Name": ("string", "The name of the service's key, if it has one. Percent-encoded."),
    "Copy-Id": ("string", "The id of the copy's row in the register."),
    "Notices": (
        "string",
        "Stable codes, separated by commas, for all that was dropped or changed. Absent if "
        "nothing was.",
    ),
}

HEADERS = (
    *(f"Watermark-{fact}" for fact in _FACTS),
    *("Allow", "Content-Disposition", "Location", "Retry-After", "WWW-Authenticate"),
    *("Accept-Ranges", "Content-Range", "ETag", "X-Request-ID"),
)
"""Every header of ours that a page on another origin needs leave to read."""

_PROBLEMS = {
    401: "`unauthorized`: the service has a token, and it is missing or wrong.",
    403: "`forbidden`: the token lacks the right. `origin_not_allowed`: a browser sent this for a "
    "page on another origin. `host_not_allowed`: the service has no token, and not that name.",
    404: "`job_not_found`: the job never was, has expired, was deleted, or is another token's. "
    "`recipient_not_found`: nothing was made for that name. `asset_not_found`: it never was, "
    "or was erased.",
    408: "`upload_timeout`: the body stopped arriving, or came too slowly.",
    409: "The job has no result: `job_not_finished`, `job_cancelled`, `time_limit_exceeded`, "
    "`worker_crashed`, `storage_full`, `out_of_memory` or `internal_error`. For a copy, "
    "`erased_meanwhile`.",
    413: "`request_too_large`, `too_many_pixels` or `document_too_large`.",
    415: "The route cannot take this file: `unsupported_image`, `empty_file`, `damaged_image`, "
    "`animated_image`, `multi_page_image`, `damaged_document`, `encrypted_document`, "
    "`signed_document`, `unmarkable_content` or `nothing_to_mark`.",
    416: "`range_not_satisfiable`: the range starts past the end.",
    422: "A field is missing, unknown or out of range, or the request cannot be met as it stands.",
    429: "`too_many_requests`, `queue_full` or `storage_full`. Try again after `Retry-After`.",
    500: "`internal_error`: a fault of the service, logged under the request's id.",
    503: "`database_unavailable`, `storage_unavailable`, `not_ready`, `shutting_down` or "
    "`out_of_memory`. Try again after `Retry-After`.",
}


def header(kind: str, description: str) -> dict[str, Any]:
    return {"description": description, "schema": {"type": kind}}


def problems(*statuses: int) -> Replies:
    """Describe error replies."""
    retry = {"Retry-After": header("integer", "How many seconds to wait before trying again.")}
    challenge = {"WWW-Authenticate": header("string", "`Bearer`.")}
    headers = {401: challenge, 409: retry, 429: retry, 503: retry}
    content = {"application/problem+json": {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {
        status: {
            "description": _PROBLEMS[status],
            "headers": headers.get(status, {}),
            "content": content,
        }
        for status in statuses
    }


def file(description: str, media_types: tuple[str, ...], *facts: str) -> Replies:
    """Describe a reply that is a file, with the `Watermark-*` headers of `facts`."""
    headers = {f"Watermark-{fact}": header(*_FACTS[fact]) for fact in facts}
    headers["Content-Disposition"] = header("string", "A name for the file, with its extension.")
    schema = {"type": "string", "format": "binary"}
    content = {media_type: {"schema": schema} for media_type in media_types}
    return {200: {"description": description, "headers": headers, "content": content}}


def image(description: str, media_types: tuple[str, ...], *facts: str) -> Replies:
    """Describe a reply that is an image."""
    return file(description, media_types, "Width", "Height", *facts)


def json(description: str, model: type[BaseModel]) -> Replies:
    """Describe a JSON reply of a router whose other replies are files."""
    return {200: {"description": description, "model": model}}


COMPUTING = problems(401, 422, 429, 500, 503)
UPLOADING = COMPUTING | problems(403, 408, 413, 415)
