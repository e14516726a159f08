"""/v1/binary: the paper's model."""

from typing import Annotated

from fastapi import APIRouter, Request, Response

from spreadmark_service.operations.binary import (
    BinarizeRequest,
    BinaryAttackRequest,
    BinaryDecodeRequest,
    BinaryDecodeResult,
    BinaryEmbedRequest,
    BinaryPredictRequest,
    BinaryPredictResult,
    RestoreRequest,
    SampleRequest,
)
from spreadmark_service.routes import replies
from spreadmark_service.routes.base import ComputingRoute, Multipart, answer

router = APIRouter(
    tags=["binary"],
    route_class=ComputingRoute,
    default_response_class=Response,
    responses=replies.UPLOADING,
)

_PNG = ("image/png",)


@router.post("/v1/binary/binarize", responses=replies.image("The plane, a 1-bit PNG.", _PNG))
async def binarize(request: Request, fields: Annotated[BinarizeRequest, Multipart]) -> Response:
    """Reduce an image to a plane of black (-1) and white (+1)."""
    return await answer(request, fields)


@router.post("/v1/binary/sample", responses=replies.image("The plane, a 1-bit PNG.", _PNG))
async def sample_prior(request: Request, fields: SampleRequest) -> Response:
    """Draw a plane from one of the paper's priors."""
    return await answer(request, fields)


@router.post(
    "/v1/binary/embed",
    responses=replies.image(
        "The marked signal.",
        replies.SIGNAL_TYPES,
        "Clipped",
        "Capacity",
        "Text-Capacity",
        "Key-Name",
    ),
)
async def embed_binary(
    request: Request, fields: Annotated[BinaryEmbedRequest, Multipart]
) -> Response:
    """Spread a message over a plane, which gives a real-valued signal.

    The capacity is `rate` times the number of pixels. A shorter message is repeated to fill it.
    """
    return await answer(request, fields)


@router.post(
    "/v1/binary/attack",
    responses=replies.image("The noisy signal.", replies.SIGNAL_TYPES, "Clipped"),
)
async def attack_binary(
    request: Request, fields: Annotated[BinaryAttackRequest, Multipart]
) -> Response:
    """Add Gaussian noise to a signal."""
    return await answer(request, fields)


@router.post(
    "/v1/binary/decode", responses=replies.json("What was read, if anything.", BinaryDecodeResult)
)
async def decode_binary(
    request: Request, fields: Annotated[BinaryDecodeRequest, Multipart]
) -> Response:
    """Read the message from a signal, with or without the original.

    `key`, `rate`, `block` and `codes` must be those it was embedded with.
    """
    return await answer(request, fields)


@router.post(
    "/v1/binary/restore",
    responses=replies.image("The restored plane, a 1-bit PNG.", _PNG, "Prior", "Alpha", "Sigma"),
)
async def restore_binary(
    request: Request, fields: Annotated[RestoreRequest, Multipart]
) -> Response:
    """Estimate the plane behind a noisy signal that holds no mark."""
    return await answer(request, fields)


@router.post("/v1/binary/predict", responses=replies.json("The prediction.", BinaryPredictResult))
async def predict_binary(
    request: Request, fields: Annotated[BinaryPredictRequest, Multipart]
) -> Response:
    """Predict the error rates of message and image for your own image, without marking it."""
    return await answer(request, fields)
