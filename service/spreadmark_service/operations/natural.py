"""The paper's decoder on photographs: marking, and reading message and picture together."""

import base64
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from spreadmark import check_image, natural
from spreadmark.errors import blaming
from spreadmark_service.operations.base import Operation, Progress, Result
from spreadmark_service.operations.binary import (
    Ber,
    BitCount,
    BitsRead,
    EstimatedBer,
    ExpectedBits,
    ModelFile,
    RawBits,
    pixels_in,
    reading_seconds,
)
from spreadmark_service.operations.fields import Upload
from spreadmark_service.operations.keyed import KeyedOperation, KeyName, KeySearch
from spreadmark_service.settings import Settings

# Peak bytes for each pixel, a little over what was measured.
_EMBEDDING_BYTES, _DECODING_BYTES = 100, 130
_SECONDS_A_PIXEL_PREDICTED = 2e-6  # in colour

_Rate = Annotated[float, Field(ge=1 / 1024, le=1, description="Bits carried per pixel.")]
_Psnr = Annotated[float, Field(ge=20, le=52, description="How faint the mark is, in dB.")]


class _Coding(KeyedOperation):
    rate: _Rate = 0.125
    psnr: _Psnr = 40


@dataclass(frozen=True, kw_only=True)
class MarkedPicture(ModelFile):
    psnr: float
    notices: list[str]


class NaturalEmbedRequest(_Coding):
    """A picture, and one of `text`, `payload_hex` and `bits`."""

    image: Upload = Field(description="Any still image, grey or in colour.")
    text: str | None = Field(
        None,
        description="Framed with its length, error correction and a keyed tag.",
        examples=["Hello, world"],
    )
    payload_hex: str | None = Field(
        None, description="Bytes in hexadecimal, framed as a text is. White space is ignored."
    )
    bits: RawBits = None

    def estimate(self, settings: Settings) -> float:
        """Most of the work is reading back a trial mark, and then the message."""
        seconds = natural.check_decode(self.image, key=self.secret, max_pixels=settings.max_pixels)
        return 2 * seconds + reading_seconds(settings, self.image)

    def memory(self, settings: Settings) -> float:
        return (_EMBEDDING_BYTES + 20 * self.rate) * pixels_in(settings, self.image)

    def run(self, settings: Settings, progress: Progress) -> MarkedPicture:
        marked = natural.embed(
            **self.arguments(), max_pixels=settings.max_pixels, progress=progress
        )
        return MarkedPicture(
            body=marked.data,
            media_type=marked.media_type,
            stem="marked",
            extension=marked.extension,
            width=marked.width,
            height=marked.height,
            clipped=marked.clipped,
            capacity=marked.capacity,
            text_capacity=marked.text_capacity,
            key_name=self.key_name,
            psnr=marked.psnr,
            notices=[notice.value for notice in marked.notices],
        )


class NaturalDecodeResult(Result):
    """What a picture holds under a key."""

    found: bool = Field(
        description="Whether a frame's keyed tag fits, or raw bits correlate with the key."
    )
    text: str | None = Field(
        description="The framed message, if it was embedded as text.", examples=["Hi"]
    )
    payload_hex: str | None = Field(description="The framed message's bytes.", examples=["4869"])
    bits: BitsRead
    estimated_ber: EstimatedBer
    ber: Ber
    sigma: float = Field(
        description="As given, or as estimated. Without `original`, an estimate includes the "
        "photograph's own grain.",
        examples=[0],
    )
    iterations: int = Field(description="Rounds of the decoder.", examples=[4])
    converged: bool = Field(description="Whether the decoder settled.")
    exact: bool = Field(
        description="Whether a framed message was read from an untouched file. `restored_image` "
        "is then the original, but for the `clipped` pixels. An edit that stays within the "
        "mark's reach of black or white (11 levels at 40 dB) is not seen."
    )
    clipped: int | None = Field(
        description="For a framed message: how many pixels the mark took to black or white, whose "
        "own level can only be guessed.",
        examples=[0],
    )
    restored_image: str | None = Field(
        default=None,
        description="With `include_image`: the picture without its mark and with less noise, a "
        "PNG in base64.",
    )
    key_name: KeyName = None


class NaturalDecodeRequest(_Coding, KeySearch):
    """A marked picture and how it was embedded. Noise that is not given is estimated."""

    image: Upload = Field(description="The marked picture, at its own size.")
    bit_count: BitCount = None
    expected_bits: ExpectedBits = None
    sigma: float | None = Field(
        None, ge=0, le=255, description="The noise that was added, in levels. Absent: estimated."
    )
    original: Upload | None = Field(None, description="The unmarked image, for informed decoding.")
    include_image: bool = Field(False, description="Whether to return the restored picture.")

    def estimate(self, settings: Settings) -> float:
        seconds = natural.check_decode(**self.arguments(), max_pixels=settings.max_pixels)
        return self.key_count * (seconds + reading_seconds(settings, self.image, self.original))

    def check(self, settings: Settings) -> None:
        super().check(settings)
        check_image(self.image, max_pixels=settings.max_pixels)
        if self.original is not None:
            with blaming("original"):
                check_image(self.original, max_pixels=settings.max_pixels)

    def memory(self, settings: Settings) -> float:
        return _DECODING_BYTES * pixels_in(settings, self.image)

    def run(self, settings: Settings, progress: Progress) -> NaturalDecodeResult:
        options = self.arguments("key")
        options["max_pixels"] = settings.max_pixels
        decoded, key_name = self.first_found(
            lambda key, told: natural.decode(key=key, **options, progress=told), progress
        )
        restored = decoded.restored_image
        encoded = base64.b64encode(restored.data).decode() if restored else None
        own = {"restored_image": encoded, "key_name": key_name}
        names = NaturalDecodeResult.model_fields.keys() - own.keys()
        return NaturalDecodeResult.model_validate({n: getattr(decoded, n) for n in names} | own)


class NaturalPrediction(Result):
    """What a picture would carry."""

    message_ber: float = Field(
        description="The blind decoder's error rate, for raw bits that fill the picture.",
        examples=[0.004],
    )
    capacity_bytes: int = Field(
        description="A length of text or payload that embedding accepts, whatever the key. Near a "
        "limit, it is one size of frame less than nearly every key takes.",
        examples=[3068],
    )
    readable_bytes: int = Field(
        description="The longest that is also read after noise of `sigma`.", examples=[2044]
    )


class NaturalPredictRequest(Operation):
    """An unmarked picture, how it would be marked, and the noise that it would meet."""

    image: Upload = Field(description="Any still image, grey or in colour.")
    rate: _Rate = 0.125
    psnr: _Psnr = 40
    sigma: float = Field(0, ge=0, le=255, description="The noise's standard deviation, in levels.")

    def estimate(self, settings: Settings) -> float:
        seconds = _SECONDS_A_PIXEL_PREDICTED * pixels_in(settings, self.image)
        return seconds + reading_seconds(settings, self.image)

    def memory(self, settings: Settings) -> float:
        return _DECODING_BYTES * pixels_in(settings, self.image)

    def run(self, settings: Settings, progress: Progress) -> NaturalPrediction:
        return NaturalPrediction.model_validate(
            natural.predict(**self.arguments(), max_pixels=settings.max_pixels, progress=progress)
        )
