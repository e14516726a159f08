"""A copy of each of many photos for each of many people. It is only ever a job, run in parts."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

from pydantic import Field

from spreadmark import InvalidValueError, copies, photo
from spreadmark.errors import blaming
from spreadmark_service.operations.base import Part, PartedOperation, Plan, Progress
from spreadmark_service.operations.fields import LIST_SUFFIXES, Uploads
from spreadmark_service.operations.keyed import KeyedTask
from spreadmark_service.operations.lists import HeaderLine
from spreadmark_service.operations.photos import Format, MaxSide, Psnr, Quality, Strength
from spreadmark_service.settings import Settings

MOST_COPIES = 100_000

# Each part decodes and studies its photo again, which costs as much as two or three copies.
_FEWEST_IN_A_PART = 6
# Other jobs get their turn between parts.
_MOST_IN_A_PART = 48
# No part is more than this share of what is left, so that the workers finish close together.
_LARGEST_SHARE = 1 / 4


class PhotoCopiesRequest(KeyedTask, PartedOperation):
    """Photos, and who gets a copy of each."""

    keeps_file_names = True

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
    header: HeaderLine = None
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
        with blaming("`recipients`"):
            people = listed.to_mark()
        if len(people) == 1 and people[0].lower().endswith(LIST_SUFFIXES):
            raise InvalidValueError(
                "`recipients` takes the names themselves, and this looks like the name of a file. "
                "With curl, put < before its path."
            )
        if (total := len(self.images) * len(people)) > MOST_COPIES:
            raise InvalidValueError(
                f"{len(self.images):,} photos for {len(people):,} people are {total:,} copies, "
                f"and a job makes up to {MOST_COPIES:,}. Send them in parts.",
                "too_many_copies",
            )
        for image, name in zip(self.images, self._inputs(), strict=True):
            with blaming(name):
                photo.check_embed(image.data, recipient=people[0], **self._options(settings))

    def plan(self, settings: Settings) -> Plan:
        listed = self._list()
        people, count = listed.recipients, len(self.images) * len(listed.recipients)
        options = {name: getattr(self, name) for name in ("psnr", "format", "quality", "max_side")}
        files = len(people) * sum(
            copies.room_for_copy(file.data, **options, max_pixels=settings.max_pixels)
            for file in self.images
        )
        return Plan(
            parts=list(cut(self._inputs(), people)),
            expected_bytes=files + len(self.images) * sum(map(len, people)),
            remarks=listed.remarks,
            key_name=self.key_name,
            summary=f"{count:,} {'copy' if count == 1 else 'copies'}",
            advice="fewer photos or people at a time, or lower `max_side`",
        )

    def run_part(
        self, part: Part, sink: copies.Sink, settings: Settings, progress: Progress
    ) -> None:
        copies.make(
            self.images[part.place].data,
            list(part.recipients),
            sink,
            layout=copies.Layout(self._inputs()),
            name=part.input,
            input=part.input,
            progress=progress,
            **self._options(settings),
        )

    def _inputs(self) -> list[str]:
        return copies.safe_names(image.name for image in self.images)

    def _list(self) -> "photo.RecipientList":
        with blaming("`recipients`"):
            return photo.read_recipients(
                self.recipients.encode(), column=self.column, header=self.header, encoding="utf-8"
            )

    def _options(self, settings: Settings) -> dict[str, Any]:
        options = self.arguments("images", "recipients", "column", "header")
        return options | {"max_pixels": settings.max_pixels}


def cut(inputs: Sequence[str], people: Sequence[str]) -> Iterator[Part]:
    """Yield parts that hold each copy once."""
    for place, name in enumerate(inputs):
        size = min(_LARGEST_SHARE * (len(inputs) - place) * len(people), _MOST_IN_A_PART)
        count = max(1, min(math.ceil(len(people) / size), len(people) // _FEWEST_IN_A_PART))
        for first, end in itertools.pairwise(len(people) * n // count for n in range(count + 1)):
            yield Part(place, name, {people[person]: person for person in range(first, end)})
