"""/v1/photos: the invisible mark for photographs."""

from typing import Annotated

from fastapi import APIRouter, Request, Response

from spreadmark_service.operations.photos import (
    PhotoAttackRequest,
    PhotoDecodeRequest,
    PhotoDecodeResult,
    PhotoEmbedRequest,
)
from spreadmark_service.routes import replies
from spreadmark_service.routes.base import ComputingRoute, Multipart, answer

router = APIRouter(
    tags=["photos"],
    route_class=ComputingRoute,
    default_response_class=Response,
    responses=replies.UPLOADING,
)


@router.post(
    "/v1/photos/embed",
    responses=replies.image("The marked photo.", replies.PHOTO_TYPES, "PSNR", "Margin-DB"),
)
async def embed_photo(
    request: Request, fields: Annotated[PhotoEmbedRequest, Multipart]
) -> Response:
    """Hide up to 64 bytes in a photo.

    The file comes back looking the same, with its format and metadata. The mark is read back
    before the reply is sent, so a photo that cannot carry it is refused.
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
    "/v1/photos/attack",
    responses=replies.image(
        "The edited photo: a JPEG with `jpeg_quality`, else a PNG.", ("image/png", "image/jpeg")
    ),
)
async def attack_photo(
    request: Request, fields: Annotated[PhotoAttackRequest, Multipart]
) -> Response:
    """Edit a photo, to try what its mark survives.

    The edits are made in this order: `rotate`, `crop`, `scale`, `blur`, `sigma`, `jpeg_quality`.
    """
    return await answer(request, fields)
