"""The mark for photographs."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from spreadmark import check_image, image_size, photo
from spreadmark_service.operations.base import (
    KeyedOperation,
    Operation,
    Progress,
    Reply,
    Result,
    file_reply,
)
from spreadmark_service.operations.fields import AnyCase, Seed, Upload
from spreadmark_service.settings import Settings

# Slow formats set these: most of the time goes to reading and writing the file.
_EMBED_SECONDS_PER_PIXEL = 0.3e-6
_DECODE_SECONDS_PER_PIXEL = 0.05e-6

_Photo = Annotated[
    Upload, Field(description="A still image: JPEG, PNG, WebP, TIFF, GIF, BMP, AVIF or HEIC.")
]


def _plain_hex(typed: str) -> str:
    try:
        return bytes.fromhex("".join(typed.split()).lower().removeprefix("0x")).hex()
    except ValueError:
        raise ValueError("use two hexadecimal digits for each byte, as in 48690a") from None


def _pixels(image: bytes, settings: Settings) -> int:
    width, height = image_size(image, max_pixels=settings.max_pixels)
    return width * height


def _photo_reply(
    file: "photo.MarkedPhoto | photo.EditedPhoto", name: str, **facts: object
) -> Reply:
    name = f"{name}.{file.extension}"
    return file_reply(
        file.data, file.media_type, name, Width=file.width, Height=file.height, **facts
    )


class _Marking(KeyedOperation):
    image: _Photo
    text: str | None = Field(None, description="1 to 64 bytes in UTF-8.", examples=["© 2026 Acme"])
    payload_hex: Annotated[str, AfterValidator(_plain_hex)] | None = Field(
        None, description="1 to 64 bytes in hexadecimal. White space is ignored."
    )
    psnr: float | None = Field(
        None,
        ge=25,
        le=70,
        description="How faint the mark is, in dB. Absent: 45, fainter where a smooth image would "
        "show it, and stronger only where it could not be read.",
    )

    @model_validator(mode="after")
    def _one_payload(self) -> Self:
        if (self.text is None) == (self.payload_hex is None):
            raise ValueError("Give the message as one of `text` and `payload_hex`")
        return self

    def arguments(self, *without: str) -> dict[str, Any]:
        payload = self.text if self.payload_hex is None else bytes.fromhex(self.payload_hex)
        return {**super().arguments("text", "payload_hex", *without), "payload": payload}

    def check(self, settings: Settings) -> None:
        photo.check_embed(**self.arguments("seed"), max_pixels=settings.max_pixels)
        check_image(self.image, max_pixels=settings.max_pixels)


class PhotoEmbedRequest(_Marking):
    """A photo, and one of `text` and `payload_hex`."""

    format: Annotated[Literal["png", "jpeg", "webp", "tiff"], AnyCase] | None = Field(
        None, description="Absent: as it came, or the nearest format that can carry the mark."
    )
    quality: int | None = Field(
        None, ge=1, le=100, description="For JPEG and WebP. Absent: as it came."
    )

    def estimate(self, settings: Settings) -> float:
        return _pixels(self.image, settings) * _EMBED_SECONDS_PER_PIXEL

    def run(self, settings: Settings, progress: Progress) -> Reply:
        marked = photo.embed(**self.arguments(), max_pixels=settings.max_pixels, progress=progress)
        return _photo_reply(marked, "marked", PSNR=marked.psnr, Margin_DB=marked.margin_db)


class Geometry(Result):
    """How the copy differs from the photo that was marked."""

    scale: float = Field(examples=[0.5])
    scale_x: float = Field(examples=[0.5])
    scale_y: float = Field(examples=[0.5])
    rotation: float = Field(description="In degrees, anticlockwise.", examples=[0.0])
    mirrored: bool = Field(examples=[False])


class PhotoDecodeResult(Result):
    """What a photo holds under a key."""

    found: bool = Field(description="Whether a mark is there. If not, the other fields are null.")
    text: str | None = Field(
        description="The payload, if it was embedded as text.", examples=["Hi"]
    )
    payload_hex: str | None = Field(default=None, description="The payload.", examples=["4869"])
    margin_db: float | None = Field(
        description="How much weaker the mark could be and still be read.", examples=[9.5]
    )
    geometry: Geometry | None


class PhotoDecodeRequest(KeyedOperation):
    """A copy of a marked photo."""

    image: _Photo

    def estimate(self, settings: Settings) -> float:
        return _pixels(self.image, settings) * _DECODE_SECONDS_PER_PIXEL

    def check(self, settings: Settings) -> None:
        check_image(self.image, max_pixels=settings.max_pixels)

    def run(self, settings: Settings, progress: Progress) -> Reply:
        reading = photo.decode(
            **self.arguments(), max_pixels=settings.max_pixels, progress=progress
        )
        result = PhotoDecodeResult.model_validate(reading)
        if reading.payload is not None:
            result.payload_hex = reading.payload.hex()
        return result.reply()


class PhotoAttackRequest(Operation):
    """A photo, and any of the edits."""

    image: _Photo
    sigma: float | None = Field(None, ge=0, le=255, description="Gaussian noise, in grey levels.")
    jpeg_quality: int | None = Field(
        None, ge=1, le=100, description="Save as a JPEG of this quality.", examples=[75]
    )
    scale: float | None = Field(None, ge=0.01, le=16, description="Resize by this factor.")
    crop: float | None = Field(
        None, ge=0.0001, le=1, description="Keep this share of the area, from the centre."
    )
    rotate: float | None = Field(None, ge=-360, le=360, description="In degrees, anticlockwise.")
    blur: float | None = Field(
        None, ge=0, le=100, description="The radius of a Gaussian blur, in pixels."
    )
    seed: Seed = None

    def run(self, settings: Settings, progress: Progress) -> Reply:
        edited = photo.attack(**self.arguments(), max_pixels=settings.max_pixels)
        return _photo_reply(edited, "edited")


class EditResult(Result):
    """Whether the mark survived one edit."""

    name: str
    survived: bool
    margin_db: float | None = Field(description="The margin left, if it survived.")


class RobustnessReport(Result):
    """Which of the standard edits the mark survives."""

    psnr: float = Field(description="Of the marked photo, in dB.", examples=[45.0])
    edits: list[EditResult]


class RobustnessReportRequest(_Marking):
    """A photo to mark and then edit, and one of `text` and `payload_hex`."""

    seed: int = Field(0, ge=0, description="For the edits that are random.")

    def run(self, settings: Settings, progress: Progress) -> Reply:
        report = photo.robustness_report(
            **self.arguments(), max_pixels=settings.max_pixels, progress=progress
        )
        return RobustnessReport.model_validate(report).reply()
