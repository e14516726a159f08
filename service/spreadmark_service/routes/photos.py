"""/v1/photos: the invisible mark for photographs."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Request, Response
from pydantic import Field

from spreadmark import photo
from spreadmark_service.operations.base import Result
from spreadmark_service.operations.edits import PhotoAttackRequest
from spreadmark_service.operations.photos import (
    PhotoDecodeRequest,
    PhotoDecodeResult,
    PhotoEmbedRequest,
)
from spreadmark_service.operations.tracing import PhotoTraceRequest, PhotoTraceResult
from spreadmark_service.resources import resources_of
from spreadmark_service.routes import replies
from spreadmark_service.routes.access import caller_of
from spreadmark_service.routes.base import ComputingRoute, Multipart, ProtectedRoute, answer

router = APIRouter(
    tags=["photos"],
    route_class=ComputingRoute,
    default_response_class=Response,
    responses=replies.UPLOADING,
)
notices_router = APIRouter(
    tags=["photos"], route_class=ProtectedRoute, responses=replies.problems(401, 500)
)


@router.post(
    "/v1/photos/embed",
    responses=replies.image(
        "The marked photo or document.", replies.MARKED_TYPES, *replies.MARKED_FACTS
    ),
)
async def embed_photo(
    request: Request, fields: Annotated[PhotoEmbedRequest, Multipart]
) -> Response:
    """Hide up to 64 bytes in a photo, or mark it for a recipient.

    The file comes back looking the same, with its format and metadata, and `Watermark-Notices`
    names whatever could not be kept. The mark is read back before the reply is sent, so a photo
    that cannot carry it is refused. In a document the pictures are marked, and the text is not.
    """
    return await answer(request, fields)


@router.post(
    "/v1/photos/decode", responses=replies.json("What was read, if anything.", PhotoDecodeResult)
)
async def decode_photo(
    request: Request, fields: Annotated[PhotoDecodeRequest, Multipart]
) -> Response:
    """Read the mark from a photo, even one that was resized, cropped, turned or recompressed."""
    return await answer(request, fields)


@router.post(
    "/v1/photos/trace", responses=replies.json("Who is named, if anyone.", PhotoTraceResult)
)
async def trace_photo(
    request: Request, fields: Annotated[PhotoTraceRequest, Multipart]
) -> Response:
    """Name the recipients whose copies a leaked photo was made from.

    Every name in the list is scored, so a blend of several copies names all who took part. A match
    says whose copy it was, not who leaked it. With no `recipients`, the register is searched.
    """
    caller = caller_of(request)
    reply = await answer(request, fields.for_rights(caller.rights))
    outcome = await asyncio.to_thread(fields.by(caller.name).log, bytes(reply.body))
    resources_of(request).metrics.traces.direct[outcome] += 1
    return reply


@router.post(
    "/v1/photos/attack",
    responses=replies.image(
        "The edited photo: a JPEG with `jpeg_quality` or `camera`, else a PNG.",
        ("image/png", "image/jpeg"),
    ),
)
async def attack_photo(
    request: Request, fields: Annotated[PhotoAttackRequest, Multipart]
) -> Response:
    """Edit a photo, to try what its mark survives.

    The edits are made in this order: `bend`, `perspective`, `rotate`, `crop`, `scale`, `camera`,
    `blur`, `sigma`, `jpeg_quality`.
    """
    return await answer(request, fields)


class Notice(Result):
    """Something that marking may drop or change."""

    code: str = Field(description="As in `Watermark-Notices`.", examples=["clip_dropped"])
    sentence: str = Field(description="The same in words, for people.")


class Notices(Result):
    """Every notice that there is."""

    notices: list[Notice]


@notices_router.get("/v1/photos/notices", response_description="Each code and its sentence.")
async def list_notices() -> Notices:
    """Say in words what each code in `Watermark-Notices` means."""
    return Notices(notices=[Notice(code=n.value, sentence=n.sentence) for n in photo.Notice])
