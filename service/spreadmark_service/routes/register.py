"""/v1/assets and /v1/copies: what the service remembers having sent."""

import itertools
from typing import Annotated, Literal
from urllib.parse import quote

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import Field

from spreadmark_service.jobs.erasure import erase_asset, erase_person
from spreadmark_service.operations.assets import AssetRequest, CopyRequest, KeptAsset, Text
from spreadmark_service.operations.base import Result
from spreadmark_service.operations.fields import AnyCase, Fields, Paging
from spreadmark_service.problems import ServiceError
from spreadmark_service.register.models import Asset, SentCopy
from spreadmark_service.register.register import Register, register_of
from spreadmark_service.resources import resources_of
from spreadmark_service.routes import replies
from spreadmark_service.routes.base import ComputingRoute, Multipart, ProtectedRoute, answer

sending_router = APIRouter(
    tags=["register"],
    route_class=ComputingRoute,
    default_response_class=Response,
    responses=replies.UPLOADING,
)
# These block, so FastAPI runs them on its threads.
router = APIRouter(
    tags=["register"], route_class=ProtectedRoute, responses=replies.problems(404, 500, 503)
)

_Id = Annotated[str, Path(description="The asset's id.")]
_NextCursor = Annotated[str | None, Field(description="For the next page. Null on the last.")]


class Assets(Result):
    """A page of assets, the newest first."""

    assets: list[Asset]
    next_cursor: _NextCursor


class SentCopies(Result):
    """A page of the ledger, the newest first."""

    copies: list[SentCopy]
    next_cursor: _NextCursor


class _Listing(Paging):
    asset: Text | None = Field(None, description="Only the copies of the asset with this id.")
    recipient: Text | None = Field(None, description="Only this person's copies.")
    format: Annotated[Literal["json", "csv"], AnyCase] = Field(
        "json", description="`csv` gives every row, and not a page."
    )


class _Person(Fields):
    recipient: Text = Field(description="Whom to erase.")


@sending_router.post("/v1/assets", responses=replies.json("The asset.", KeptAsset))
async def add_asset(request: Request, fields: Annotated[AssetRequest, Multipart]) -> Response:
    """Keep a master, to send copies of it and trace them. The same bytes give the same asset."""
    return await answer(request, fields)


@sending_router.post(
    "/v1/assets/{id}/copies",
    responses=replies.image("The copy.", replies.MARKED_TYPES, *replies.MARKED_FACTS, "Copy-Id")
    | replies.problems(404, 409),
)
async def send_copy(
    request: Request, id: _Id, fields: Annotated[CopyRequest, Multipart]
) -> Response:
    """Mark a copy for one person, and record that before any of it is sent.

    A person always gets the same mark in one asset.
    """
    return await answer(request, fields.of(id))


@router.get("/v1/assets", response_description="A page of assets.")
def list_assets(request: Request, query: Annotated[Paging, Query()]) -> Assets:
    """List the assets, the newest first."""
    found, cursor = _register(request).assets.page(query.limit, query.cursor)
    return Assets(assets=[*map(Asset.model_validate, found)], next_cursor=cursor)


@router.get("/v1/assets/{id}", response_description="The asset.")
def get_asset(request: Request, id: _Id) -> Asset:
    """Describe one asset."""
    return _register(request).assets.get(id)


@router.get(
    "/v1/assets/{id}/file",
    response_class=Response,
    responses=replies.file("The master.", ("application/octet-stream",)),
)
def get_asset_file(request: Request, id: _Id) -> Response:
    """Return an asset's master, unmarked and byte for byte."""
    assets = _register(request).assets
    name = quote(assets.name(id).rpartition("/")[2], safe="")
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{name}"}
    return Response(assets.file(id), headers=headers, media_type="application/octet-stream")


@router.delete("/v1/assets/{id}", status_code=204, response_description="It is erased.")
def delete_asset(request: Request, id: _Id) -> None:
    """Erase a master, its rows, and jobs that hold its copies. They can no longer be traced."""
    erase_asset(resources_of(request).settings, id)


@router.get(
    "/v1/copies",
    response_model=SentCopies,
    responses=replies.file("A page of copies, or all as CSV.", ("text/csv",)),
)
def list_copies(request: Request, query: Annotated[_Listing, Query()]) -> SentCopies | Response:
    """List who was sent what, the newest first."""
    register = _register(request)
    for name in ("asset", "recipient"):
        if name in request.query_params and getattr(query, name) is None:
            raise ServiceError(422, "invalid_value", f"`{name}` is empty. Leave it out for all.")
    if query.format == "csv":
        pieces = register.ledger.csv(query.asset, query.recipient)
        headers = {"Content-Disposition": 'attachment; filename="copies.csv"'}
        # The first piece is read now, while an outage can still be a 503.
        return StreamingResponse(itertools.chain([next(pieces)], pieces), 200, headers, "text/csv")
    found, cursor = register.ledger.page(query.asset, query.recipient, query.limit, query.cursor)
    return SentCopies(copies=[*map(SentCopy.model_validate, found)], next_cursor=cursor)


@router.delete("/v1/copies", status_code=204, response_description="They are erased.")
def delete_copies(request: Request, query: Annotated[_Person, Query()]) -> None:
    """Erase one person from the register and from jobs. Their copies then name nobody."""
    erase_person(resources_of(request).settings, query.recipient)


def _register(request: Request) -> Register:
    return register_of(resources_of(request).settings)
