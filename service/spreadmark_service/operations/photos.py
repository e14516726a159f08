"""Marking a photograph, and reading its mark."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from spreadmark import check_source, coding_seconds, photo
from spreadmark_service.operations.base import ImageFile, Progress, Result
from spreadmark_service.operations.examination import CutShort, Examination, OriginalName
from spreadmark_service.operations.fields import AnyCase
from spreadmark_service.operations.keyed import KeyedOperation, KeyName
from spreadmark_service.operations.photo_files import Photo, PhotoOrDocument, sizes_in
from spreadmark_service.settings import Settings

# Of one core, without the codec's work.
_MARKING_SECONDS_PER_PIXEL = 0.04e-6
_SHRINKING_SECONDS_PER_PIXEL = 0.02e-6

Strength = Annotated[
    Annotated[Literal["robust", "invisible"], AnyCase] | None,
    Field(
        description="`robust` survives the most, and `invisible` is for pictures that are looked "
        "at closely. Absent: `robust`. Not with `psnr`."
    ),
]
Psnr = Annotated[
    float | None,
    Field(ge=25, le=70, description="Exactly how faint the mark is, in dB. Not with `strength`."),
]
Format = Annotated[
    Annotated[Literal["png", "jpeg", "webp", "tiff"], AnyCase] | None,
    Field(
        description="Absent: as it came, or the nearest format that can carry the mark. A document "
        "keeps its own."
    ),
]
Quality = Annotated[
    int | None, Field(ge=1, le=100, description="For JPEG and WebP. Absent: as it came.")
]
MaxSide = Annotated[
    int | None,
    Field(ge=1, description="Shrink the long side to this many pixels first. It never enlarges."),
]


def _plain_hex(typed: str) -> str:
    try:
        return bytes.fromhex("".join(typed.split()).lower().removeprefix("0x")).hex()
    except ValueError:
        raise ValueError("use two hexadecimal digits for each byte, as in 48690a") from None


class MarkRequest(KeyedOperation):
    """A photo, what to hide in it, and how strongly."""

    image: Photo
    text: str | None = Field(None, description="1 to 64 bytes in UTF-8.", examples=["© 2026 Acme"])
    payload_hex: Annotated[str, AfterValidator(_plain_hex)] | None = Field(
        None, description="1 to 64 bytes in hexadecimal. White space is ignored."
    )
    recipient: str | None = Field(
        None,
        description="Who gets this copy: a name or address of any length. The photo holds only a "
        "keyed id, which tracing finds from a list of names.",
    )
    strength: Strength = None
    psnr: Psnr = None

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if [self.text, self.payload_hex, self.recipient].count(None) != 2:
            raise ValueError(
                "Give the message as one of `text` and `payload_hex`, or a `recipient`"
            )
        if self.strength and self.psnr:
            raise ValueError("Give `strength` or `psnr`, not both")
        return self

    def arguments(self, *without: str) -> dict[str, Any]:
        arguments = super().arguments("text", "payload_hex", *without)
        if self.recipient is not None:
            return arguments
        payload = self.text if self.payload_hex is None else bytes.fromhex(self.payload_hex)
        return {**arguments, "payload": payload}

    def check(self, settings: Settings) -> None:
        photo.check_embed(**self.arguments("seed"), max_pixels=settings.max_pixels)


@dataclass(frozen=True, kw_only=True)
class MarkedFile(ImageFile):
    psnr: float
    margin_db: float
    pictures_marked: int
    notices: list[str]
    key_name: str | None

    @classmethod
    def of(cls, marked: "photo.MarkedPhoto", **facts: Any) -> Self:
        return cls(
            body=marked.data,
            media_type=marked.media_type,
            stem="marked",
            extension=marked.extension,
            width=marked.width,
            height=marked.height,
            psnr=marked.psnr,
            margin_db=marked.margin_db,
            pictures_marked=marked.pictures_marked,
            notices=[notice.value for notice in marked.notices],
            **facts,
        )


class PhotoEmbedRequest(MarkRequest):
    """A photo or a document, and one of `text`, `payload_hex` and `recipient`."""

    image: PhotoOrDocument
    format: Format = None
    quality: Quality = None
    max_side: MaxSide = None

    def estimate(self, settings: Settings) -> float:
        read = written = shrunk = 0.0
        for width, height in sizes_in(self.image, settings):
            kept = min(1, self.max_side / max(width, height)) ** 2 if self.max_side else 1
            read += width * height
            written += width * height * kept
            shrunk += width * height * (kept < 1)
        seconds = written * _MARKING_SECONDS_PER_PIXEL + shrunk * _SHRINKING_SECONDS_PER_PIXEL
        return seconds + coding_seconds(
            self.image,
            writes=written / (read or 1),
            format=self.format,
            max_pixels=settings.max_pixels,
        )

    def check(self, settings: Settings) -> None:
        super().check(settings)
        check_source(self.image, max_pixels=settings.max_pixels)

    def run(self, settings: Settings, progress: Progress) -> MarkedFile:
        marked = photo.embed(**self.arguments(), max_pixels=settings.max_pixels, progress=progress)
        return MarkedFile.of(marked, key_name=self.key_name)


class Geometry(Result):
    """How the copy differs from the photo that was marked."""

    scale: float = Field(examples=[0.5])
    scale_x: float = Field(examples=[0.5])
    scale_y: float = Field(examples=[0.5])
    rotation: float = Field(description="In degrees, anticlockwise.", examples=[0.0])
    mirrored: bool = Field(examples=[False])


_MARGIN = "How much weaker the mark could be and still be read."
_TEXT = "The message, if it was embedded as text."
SamePicture = Annotated[
    bool | None, Field(description="Whether the copy shows the original. Null without one.")
]


class _HoldsMessage(Result):
    @field_validator("payload_hex", mode="before", check_fields=False)
    @classmethod
    def _in_hex(cls, payload: object) -> object:
        return payload.hex() if isinstance(payload, bytes) else payload


class Mark(_HoldsMessage):
    """One of the messages in a photo."""

    text: str | None = Field(description=_TEXT, examples=["Hi"])
    payload_hex: str = Field(
        validation_alias="payload", description="The message.", examples=["4869"]
    )
    margin_db: float = Field(description=_MARGIN, examples=[9.5])
    box: list[int] = Field(
        description="Roughly where it lies: left, top, right and bottom, in displayed pixels.",
        examples=[[0, 0, 2048, 1365]],
    )
    page: int = Field(default=1, description="The page or frame that shows it, from 1.")


class PhotoDecodeResult(_HoldsMessage):
    """What a photo holds under a key. The fields up to `geometry` describe the first of `marks`."""

    found: bool = Field(description="Whether a mark is there. If not, there is no message.")
    text: str | None = Field(description=_TEXT, examples=["Hi"])
    payload_hex: str | None = Field(
        validation_alias="payload", description="The message.", examples=["4869"]
    )
    margin_db: float | None = Field(description=_MARGIN, examples=[9.5])
    geometry: Geometry | None
    marks: list[Mark] = Field(description="Each distinct message, strongest first.")
    same_picture: SamePicture
    original_name: OriginalName = None
    key_name: KeyName = None
    complete: bool = Field(
        default=True,
        description="False if the search used up its budget, so that the photo may hold more "
        "marks. Send a part of it to search further.",
    )
    cut_short: CutShort = False


class PhotoDecodeRequest(Examination):
    """A copy of a marked photo or document."""

    all_marks: bool = Field(
        False, description="Keep searching after the first mark, as for a collage."
    )

    def run(self, settings: Settings, progress: Progress) -> PhotoDecodeResult:
        reading = photo.decode(
            **self.arguments(),
            **self.originals(settings),
            max_pixels=settings.max_pixels,
            progress=progress,
        )
        return PhotoDecodeResult.model_validate(reading)
