"""/v1/theory: the paper's predictions."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from spreadmark_service.operations.theory import (
    BerQuery,
    BerResult,
    CapacityQuery,
    CapacityResult,
    CurveQuery,
    CurveResult,
)
from spreadmark_service.routes import replies
from spreadmark_service.routes.base import ComputingRoute, answer

router = APIRouter(tags=["theory"], route_class=ComputingRoute, responses=replies.COMPUTING)


@router.get("/v1/theory/ber", response_model=BerResult, response_description="The prediction.")
async def predict_ber(request: Request, query: Annotated[BerQuery, Query()]) -> Response:
    """Predict the error rates of message and image at one rate and noise."""
    return await answer(request, query)


@router.get(
    "/v1/theory/curve",
    response_model=CurveResult,
    responses=replies.file("The points, or a plot of them.", replies.TABLE_TYPES),
)
async def predict_curve(request: Request, query: Annotated[CurveQuery, Query()]) -> Response:
    """Predict error rates over a range of noise: a line for each decoder, rate and alpha."""
    return await answer(request, query)


@router.get("/v1/theory/capacity", response_model=CapacityResult, response_description="The rate.")
async def predict_capacity(request: Request, query: Annotated[CapacityQuery, Query()]) -> Response:
    """Find the highest rate at which the message's error rate meets a target."""
    return await answer(request, query)
