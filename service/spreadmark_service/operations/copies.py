"""A copy of each of many photos for each of many people. It is only ever a job, run in parts."""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, PrivateAttr

from spreadmark import InvalidValueError, copies, photo
from spreadmark.errors import blaming
from spreadmark_service.credentials.keys import chosen_keys
from spreadmark_service.operations.assets import Text, storable
from spreadmark_service.operations.base import Part, PartedOperation, Plan, Progress
from spreadmark_service.operations.fields import LIST_SUFFIXES, NamedFile, OneOrMore, Uploads
from spreadmark_service.operations.keyed import KeyedTask
from spreadmark_service.operations.lists import HeaderLine
from spreadmark_service.operations.photos import Format, MaxSide, Psnr, Quality, Strength
from spreadmark_service.problems import ServiceError
from spreadmark_service.register.ledger import Order
from spreadmark_service.register.models import Options
from spreadmark_service.register.register import register_of
from spreadmark_service.settings import Settings

if TYPE_CHECKING:
    from spreadmark_service.operations.base import PartSink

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
        default_factory=list,
        description="Still images or documents, in a part each. Copies keep the files' names, "
        "which may hold folders. Names that repeat are numbered.",
    )
    assets: Annotated[list[str], OneOrMore] = Field(
        default_factory=list,
        description="In place of `images`: assets' ids, in a part each. Their copies are recorded "
        "in the register, keep the assets' names, need no key, and are `invisible` by default.",
    )
    reference: Text | None = Field(None, description="With `assets`: your own note on each copy.")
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
    _room: int = PrivateAttr(0)

    def completed(self, settings: Settings) -> Self:
        if not self.assets:
            return super().completed(settings)
        chosen_keys(settings.named_keys, self.key_name)
        return self

    def examined(self, settings: Settings) -> Self:
        """Check a request, and return it with each asset as an empty upload of the asset's name.

        Only headers are read: a file that proves to be damaged fails alone, in the job.
        """
        self._require_one_way()
        first = self._checked_people()[0]
        options = self._options(settings)
        options["key"] = self.completed(settings).secret or "any"
        sizing = {name: options[name] for name in options.keys() - {"key", "strength"}}
        uploads, files = self.images, (image.data for image in self.images)
        if self.assets:
            assets = register_of(settings).assets
            uploads = [NamedFile(assets.name(id), b"") for id in self.assets]
            files = (assets.file(id) for id in self.assets)
        operation = self.model_copy(update={"images": uploads})
        for file, name in zip(files, operation._inputs(), strict=True):
            with blaming(name):
                photo.check_embed(file, recipient=first, **options)
                operation._room += copies.room_for_copy(file, **sizing)
        return operation

    def plan(self, settings: Settings) -> Plan:
        listed = self._list()
        people = (*listed.recipients, *listed.twins) if self.assets else listed.recipients
        count = len(self.images) * len(people)
        return Plan(
            parts=list(cut(self._inputs(), people)),
            expected_bytes=len(people) * self._room + len(self.images) * sum(map(len, people)),
            remarks=listed.remarks,
            key_name=self.key_name,
            summary=f"{count:,} {'copy' if count == 1 else 'copies'}",
            advice="fewer photos or people at a time, or lower `max_side`",
            recorded=bool(self.assets),
        )

    def run_part(
        self, part: Part, sink: "PartSink", settings: Settings, progress: Progress
    ) -> None:
        def send(recipient: str) -> "photo.MarkedPhoto":
            strength = self.strength or "invisible"
            options = Options(strength, None, self.format, self.quality, self.max_side)
            asset = self.assets[part.place]
            return sink.send(
                Order(asset, recipient, options, self.reference, self.key_name, self.token)
            )

        copies.make(
            send if self.assets else self.images[part.place].data,
            list(part.recipients),
            sink,
            layout=copies.Layout(self._inputs(), self._list().twins if self.assets else ()),
            name=part.input,
            input=part.input,
            progress=progress,
            **self._options(settings),
        )

    def without(self, person: str) -> Self:
        """Return a queued request that no longer lists a person. Its parts hold the others."""
        text = "nobody"
        if self.assets:  # whose folders depend on the list's twins
            listed = self._list()
            firsts, twins = (
                tuple(name for name in names if photo.person_of(name) != person)
                for names in (listed.recipients, listed.twins)
            )
            others = dataclasses.replace(listed, recipients=firsts + twins, twins=(), namesakes={})
            text = others.text if twins else text
        return self.model_copy(update={"recipients": text, "column": None, "header": None})

    def _require_one_way(self) -> None:
        if not (self.images or self.assets):
            raise ServiceError(422, "missing_field", "`images` is missing. Send them, or `assets`.")
        if self.images and self.assets:
            raise InvalidValueError("Give `images` or `assets`, not both.")
        if self.assets and self.key:
            raise InvalidValueError("The register has its own keys. With `assets`, send no `key`.")
        if self.assets and self.psnr:  # a faint enough copy would be the master
            raise InvalidValueError("With `assets`, give `strength` and no `psnr`.")
        if len(set(self.assets)) < len(self.assets):
            raise InvalidValueError("`assets` has the same id twice. Send each once.")
        if self.reference and not self.assets:
            raise InvalidValueError("`reference` is kept in the register, so it needs `assets`.")
        if self.strength and self.psnr:
            raise InvalidValueError("Give `strength` or `psnr`, not both.")

    def _checked_people(self) -> Sequence[str]:
        listed = self._list()
        with blaming("`recipients`"):
            people = listed.to_mark(with_twins=bool(self.assets))
            if self.assets:
                people = tuple(map(_fit_for_register, people))
        if len(people) == 1 and people[0].lower().endswith(LIST_SUFFIXES):
            raise InvalidValueError(
                "`recipients` takes the names themselves, and this looks like the name of a file. "
                "With curl, put < before its path."
            )
        photos = len(self.images or self.assets)
        if (total := photos * len(people)) > MOST_COPIES:
            raise InvalidValueError(
                f"{photos:,} photos for {len(people):,} people are {total:,} copies, "
                f"and a job makes up to {MOST_COPIES:,}. Send them in parts.",
                "too_many_copies",
            )
        return people

    def _inputs(self) -> list[str]:
        return copies.safe_names(image.name for image in self.images)

    def _list(self) -> "photo.RecipientList":
        with blaming("`recipients`"):
            return photo.read_recipients(
                self.recipients.encode(), column=self.column, header=self.header, encoding="utf-8"
            )

    def _options(self, settings: Settings) -> dict[str, Any]:
        options = self.arguments("images", "assets", "reference", "recipients", "column", "header")
        return options | {"max_pixels": settings.max_pixels}


def _fit_for_register(name: str) -> str:
    photo.check_recipient(name)
    try:
        return storable(name)
    except ValueError as error:
        raise InvalidValueError(f"{name[:40]!r} cannot be recorded: {error}.") from None


def cut(inputs: Sequence[str], people: Sequence[str]) -> Iterator[Part]:
    """Yield parts that hold each copy once."""
    for place, name in enumerate(inputs):
        size = min(_LARGEST_SHARE * (len(inputs) - place) * len(people), _MOST_IN_A_PART)
        count = max(1, min(math.ceil(len(people) / size), len(people) // _FEWEST_IN_A_PART))
        for first, end in itertools.pairwise(len(people) * n // count for n in range(count + 1)):
            yield Part(place, name, {people[person]: person for person in range(first, end)})
