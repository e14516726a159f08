"""The register's rows, as clients see them. This imports nothing heavy."""

import datetime
from typing import Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field


class _Row(BaseModel):
    model_config = ConfigDict(
        from_attributes=True, json_schema_serialization_defaults_required=True
    )


class Asset(_Row):
    """A master that the register keeps."""

    id: str = Field(examples=["5f0c2a9e41d34b7c8a6e1f0b9d2c7e34"])
    name: str = Field(examples=["still-07.jpg"])
    sha256: str = Field(description="Of the file, as it was uploaded.")
    size: int = Field(description="In bytes.")
    created_at: datetime.datetime
    copy_count: int = Field(description="How many times it has been sent.")


class SentCopy(_Row):
    """One time that a person was sent an asset, and how it was marked."""

    id: str = Field(description="As in `Watermark-Copy-Id`.")
    asset: str = Field(description="The asset's id.")
    asset_name: str
    recipient: str = Field(examples=["agency-a@example.com"])
    reference: str | None = Field(description="The sender's own note, such as an order.")
    created_at: datetime.datetime
    sha256: str = Field(description="Of the file that was sent.")
    token: str | None = Field(description="The name of the token that asked for it.")
    key_name: str | None
    strength: str | None
    psnr: float | None
    format: str | None
    quality: int | None
    max_side: int | None


class Options(NamedTuple):
    """How a copy is marked. The names are those of `photo.embed`."""

    strength: Literal["robust", "invisible"] | None = "invisible"
    psnr: float | None = None
    format: Literal["png", "jpeg", "webp", "tiff"] | None = None
    quality: int | None = None
    max_side: int | None = None
