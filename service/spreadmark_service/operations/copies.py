"""A copy of each of many photos for each of many people. It is only ever a job, run in parts."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, NoReturn

import numpy as np
from pydantic import Field

from spreadmark import InvalidValueError, SpreadmarkError, copies, image_size, photo
from spreadmark.errors import blaming
from spreadmark_service.operations.base import Progress
from spreadmark_service.operations.fields import LIST_SUFFIXES, Uploads
from spreadmark_service.operations.keyed import KeyedOperation
from spreadmark_service.operations.photos import (
    Format,
    MaxSide,
    PhotoEmbedRequest,
    Psnr,
    Quality,
    Strength,
)
from spreadmark_service.problems import Problem, as_service_error
from spreadmark_service.settings import Settings

MOST_COPIES = 100_000
_MOST_REPEATS_SHOWN = 5

# How large a copy is likely to be, as measured on photographs. One in its photo's own format and
# compression grows by the mark. A picture that is shrunk has more detail in each pixel.
_GROWTH = 1.15
_POWER_OF_SHRINKING = 0.85
_LOSSLESS_BYTES_PER_PIXEL = 1.5
_LOSSY_BYTES_PER_PIXEL = {1: 0.02, 60: 0.12, 80: 0.18, 95: 0.38, 100: 0.8}
_USUAL_QUALITY = 95


class Order(NamedTuple):
    """What a job must know of the request, to plan its work and its storage."""

    inputs: Sequence[str]
    recipients: Sequence[str]
    remarks: Sequence[str]
    expected_bytes: int
    key_name: str | None


class Slot(NamedTuple):
    """A copy that is asked for: its photo and its person, by their places and by name."""

    photo: int
    person: int
    input: str
    recipient: str


class MadeCopy(NamedTuple):
    slot: Slot
    output: str
    data: bytes
    notices: list[str]


class FailedCopy(NamedTuple):
    slot: Slot
    problem: Problem


class PhotoCopiesRequest(KeyedOperation):
    """Photos, and who gets a copy of each."""

    images: Uploads = Field(
        min_length=1,
        description="Still images, in a part each. Copies keep the files' names, which may hold "
        "folders. Names that repeat are numbered.",
    )
    recipients: str = Field(
        repr=False,
        description=f"One name or address a line, for up to {MOST_COPIES:,} copies in all.",
        examples=["agency-a@example.com\nagency-b@example.com"],
    )
    column: str | None = Field(
        None, description="If `recipients` is a table: the heading or number of the names' column."
    )
    strength: Strength = None
    psnr: Psnr = None
    format: Format = None
    quality: Quality = None
    max_side: MaxSide = None

    def check(self, settings: Settings) -> None:
        """Read only headers: a file that proves to be damaged fails alone, in the job."""
        if self.strength and self.psnr:
            raise InvalidValueError("Give `strength` or `psnr`, not both.")
        listed = self._list()
        people, repeats = listed.recipients, listed.repeats
        if len(people) == 1 and people[0].lower().endswith(LIST_SUFFIXES):
            raise InvalidValueError(
                "`recipients` takes the names themselves, and this looks like the name of a file. "
                "With curl, put < before its path."
            )
        if repeats:
            raise InvalidValueError(
                f"`recipients`: {'; '.join(repeats[:_MOST_REPEATS_SHOWN])}. Their copies could "
                "not be told apart, so list each recipient once.",
                "duplicate_recipient",
            )
        if (total := len(self.images) * len(people)) > MOST_COPIES:
            raise InvalidValueError(
                f"{len(self.images):,} photos for {len(people):,} people are {total:,} copies, "
                f"and a job makes up to {MOST_COPIES:,}. Send them in parts.",
                "too_many_copies",
            )
        for place, name in enumerate(self._inputs()):
            with blaming(name):
                arguments = self._embedding(place, people[0]).arguments()
                photo.check_embed(**arguments, max_pixels=settings.max_pixels)

    def order(self, settings: Settings) -> Order:
        listed = self._list()
        people = listed.recipients
        files = len(people) * sum(self._likely_size(file.data, settings) for file in self.images)
        size = round(files) + len(self.images) * sum(map(len, people))
        return Order(self._inputs(), people, listed.remarks, size, self.key_name)

    def make(self, slots: Sequence[Slot], settings: Settings) -> Iterator[MadeCopy | FailedCopy]:
        """Yield these copies, which are of one photo. Raise if it can have none."""
        layout, names = copies.Layout(self._inputs()), [slot.recipient for slot in slots]
        files = self._embedding(slots[0].photo, names[0]).run_for_each(names, settings)
        for slot in slots:
            try:
                file = next(files)
            except SpreadmarkError as error:
                yield FailedCopy(slot, as_service_error(error).problem)
            else:
                output = layout.path(slot.input, file.extension, slot.recipient)
                yield MadeCopy(slot, output, file.body, file.notices)

    def run(self, settings: Settings, progress: Progress) -> NoReturn:
        raise TypeError("Copies are too many for one result. Use `make`, a part at a time.")

    def _inputs(self) -> list[str]:
        return copies.safe_names(image.name for image in self.images)

    def _list(self) -> "photo.RecipientList":
        with blaming("`recipients`"):
            return photo.read_recipients(self.recipients.encode(), column=self.column)

    def _embedding(self, place: int, recipient: str) -> PhotoEmbedRequest:
        options = self.arguments("images", "recipients", "column")
        return PhotoEmbedRequest(**options, image=self.images[place].data, recipient=recipient)

    def _likely_size(self, image: bytes, settings: Settings) -> float:
        width, height = image_size(image, max_pixels=settings.max_pixels)
        scale = min(1, (self.max_side or max(width, height)) / max(width, height))
        grown, pixels = _GROWTH * len(image), width * height
        is_jpeg = image.startswith(b"\xff\xd8")
        target = self.format or ("jpeg" if is_jpeg else None)
        if target in ("png", "tiff"):
            size = max(grown, _LOSSLESS_BYTES_PER_PIXEL * pixels)
        elif target is None or (is_jpeg and target == "jpeg" and not self.quality):
            size = grown
        else:
            qualities, rates = zip(*_LOSSY_BYTES_PER_PIXEL.items(), strict=True)
            size = pixels * float(np.interp(self.quality or _USUAL_QUALITY, qualities, rates))
        return float(size * (scale**2) ** _POWER_OF_SHRINKING)
