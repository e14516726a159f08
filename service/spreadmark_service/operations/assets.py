"""Keeping a master in the register, and sending a copy of it."""

from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import AfterValidator, Field, PrivateAttr

from spreadmark import check_source, photo
from spreadmark.saving import encodable
from spreadmark_service.credentials.keys import chosen_keys
from spreadmark_service.operations.base import Operation, Progress, Result
from spreadmark_service.operations.fields import NamedUpload
from spreadmark_service.operations.photos import Format, MarkedFile, MaxSide, Quality, Strength
from spreadmark_service.register.ledger import Order
from spreadmark_service.register.models import Asset, Options
from spreadmark_service.register.register import register_of
from spreadmark_service.settings import Settings

# An index of PostgreSQL holds about 2,700 bytes.
_LONGEST_TEXT_BYTES = 1000


def storable(text: str) -> str:
    """Return a name or a note, if every database can hold it as it is."""
    if "\0" in text or encodable(text) != text:
        raise ValueError("this is not text in UTF-8")
    if max(len(one.encode()) for one in (text, photo.person_of(text))) > _LONGEST_TEXT_BYTES:
        raise ValueError(f"the register keeps up to {_LONGEST_TEXT_BYTES:,} bytes of this")
    return text


Text = Annotated[str, AfterValidator(storable)]


class KeptAsset(Asset, Result):
    """The asset. It is the earlier one, if the same bytes were sent before."""


class AssetRequest(Operation):
    """A master, to be kept until it is erased."""

    image: NamedUpload = Field(description="A still image or a document, with no mark.")
    name: Text | None = Field(None, description="Absent: the file's.", examples=["still-07.jpg"])

    def run(self, settings: Settings, progress: Progress) -> KeptAsset:
        check_source(self.image.data, max_pixels=settings.max_pixels)
        given = encodable(self.image.name).replace("\0", "")[-_LONGEST_TEXT_BYTES:]
        asset = register_of(settings).keep(self.image.data, self.name or given or "photo")
        return KeptAsset.model_validate(asset)


@dataclass(frozen=True, kw_only=True)
class SentFile(MarkedFile):
    copy_id: str


class CopyRequest(Operation):
    """Who gets a copy of an asset, and how it is to be marked."""

    recipient: Text = Field(
        description="A name, id or address. Case counts, except in an e-mail address.",
        examples=["agency-a@example.com"],
    )
    reference: Text | None = Field(None, description="Your own note, such as an order's number.")
    strength: Strength = Field(None, description="`invisible`, the default, or `robust`.")
    format: Format = None
    quality: Quality = None
    max_side: MaxSide = None
    key_name: str | None = Field(
        None,
        repr=False,
        description="One of the service's named keys. Absent: the one that this person's last copy "
        "has, or else the current one.",
    )
    _asset: str = PrivateAttr()

    def of(self, asset: str) -> Self:
        operation = self.model_copy()
        operation._asset = asset
        return operation

    def run(self, settings: Settings, progress: Progress) -> SentFile:
        chosen_keys(settings.named_keys, self.key_name)
        photo.check_recipient(self.recipient)
        strength = self.strength or "invisible"
        options = Options(strength, None, self.format, self.quality, self.max_side)
        sent = register_of(settings).send(
            Order(self._asset, self.recipient, options, self.reference, self.key_name, self._token)
        )
        return SentFile.of(sent.file, key_name=sent.key_name, copy_id=sent.id)
