"""/v1/natural: the paper's decoder on photographs."""

from typing import Annotated

from fastapi import APIRouter, Request, Response

from spreadmark_service.operations.natural import (
    NaturalDecodeRequest,
    NaturalDecodeResult,
    NaturalEmbedRequest,
    NaturalPrediction,
    NaturalPredictRequest,
)
from spreadmark_service.routes import replies
from spreadmark_service.routes.base import ComputingRoute, Multipart, answer

router = APIRouter(
    tags=["natural"],
    route_class=ComputingRoute,
    default_response_class=Response,
    responses=replies.UPLOADING,
)

_FACTS = "Clipped", "Capacity", "Text-Capacity", "PSNR", "Notices", "Key-Name"


@router.post(
    "/v1/natural/embed", responses=replies.image("The marked picture.", ("image/png",), *_FACTS)
)
async def embed_natural(
    request: Request, fields: Annotated[NaturalEmbedRequest, Multipart]
) -> Response:
    """Spread a message of up to kilobytes over a grey or colour picture.

    The capacity is `rate` times the number of pixels. A framed message is read back from the
    result, and if that fails, `message_too_long` says how many bytes would fit. The mark survives
    noise, such as `/v1/photos/attack` adds with `sigma`, but no resizing and no crop.
    """
    return await answer(request, fields)


@router.post(
    "/v1/natural/decode", responses=replies.json("What was read, if anything.", NaturalDecodeResult)
)
async def decode_natural(
    request: Request, fields: Annotated[NaturalDecodeRequest, Multipart]
) -> Response:
    """Read the message from a picture and take the mark off, with or without the original.

    `key`, `rate` and `psnr` must be those it was embedded with.
    """
    return await answer(request, fields)


@router.post("/v1/natural/predict", responses=replies.json("The prediction.", NaturalPrediction))
async def predict_natural(
    request: Request, fields: Annotated[NaturalPredictRequest, Multipart]
) -> Response:
    """Predict a picture's error rate and how many bytes it carries, without marking it."""
    return await answer(request, fields)
