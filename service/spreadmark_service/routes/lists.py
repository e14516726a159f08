"""/v1/photos/recipients: a list's file, read as every other door reads it."""

from typing import Annotated

from fastapi import APIRouter, Request, Response

from spreadmark_service.operations.lists import PhotoRecipientsRequest, PhotoRecipientsResult
from spreadmark_service.routes import replies
from spreadmark_service.routes.base import ComputingRoute, Multipart, answer

router = APIRouter(
    tags=["photos"],
    route_class=ComputingRoute,
    default_response_class=Response,
    responses=replies.COMPUTING | replies.problems(403, 408, 413),
)


@router.post(
    "/v1/photos/recipients",
    responses=replies.json("The names, or the columns to choose from.", PhotoRecipientsResult),
)
async def read_recipients(
    request: Request, fields: Annotated[PhotoRecipientsRequest, Multipart]
) -> Response:
    """Read the names in a list, whatever its separator, encoding, title or header.

    Nothing is stored. Mark and trace with the same `column`, since a copy is tied to the name as
    it is spelt there.
    """
    return await answer(request, fields)
