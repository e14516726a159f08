"""The paper's model: planes, signals, and the messages in them."""

import base64
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.lib.format import MAGIC_PREFIX
from numpy.typing import NDArray
from pydantic import ConfigDict, Field

from spreadmark import binary, coding_seconds, is_document
from spreadmark_service.operations.base import ImageFile, Operation, Progress, Result
from spreadmark_service.operations.fields import Alpha, AnyCase, Fields, Noise, Seed, Upload
from spreadmark_service.operations.keyed import KeyedOperation, KeyName, KeySearch
from spreadmark_service.operations.theory import Prior, Sweeps
from spreadmark_service.settings import Settings

# Peak bytes for each pixel, a little over what was measured.
INFERENCE_BYTES = 60
_PREDICTING_BYTES = 72
_FILE_BYTES = 32
_SAMPLING_BYTES = 12

_ORIGINAL_READINGS = 5  # as told, and then by each channel

Codes = Annotated[
    binary.Codes,
    AnyCase,
    Field(
        description="The paper's `random` spreading codes, faster `orthogonal` ones, or "
        "`coupled` ones, which decode at higher rates."
    ),
]
Block = Annotated[
    int,
    Field(
        ge=2,
        le=512,
        description="The side of a block in pixels: at most 64 for random and coupled codes, "
        "a power of two for orthogonal ones.",
    ),
]
Rate = Annotated[float, Field(gt=0, le=4)]
Method = Annotated[
    binary.Method,
    AnyCase,
    Field(description="Message passing, or the slower Gibbs sampler, or plain correlation."),
]
Estimator = Annotated[
    binary.Estimator,
    AnyCase,
    Field(description="The likeliest value of each bit (`mpm`), or the likeliest whole (`map`)."),
]
RawBits = Annotated[
    str | None,
    Field(description="0s and 1s, or +1s and -1s, embedded raw. White space is ignored."),
]
BitCount = Annotated[
    int | None,
    Field(ge=1, description="How many raw bits to read. Absent: a framed message is sought."),
]
ExpectedBits = Annotated[
    str | None, Field(description="The bits that were embedded. Used only to count errors.")
]
BitsRead = Annotated[
    str | None,
    Field(
        description="The raw bits, when asked for: the best guess, even if not `found`.",
        examples=[None],
    ),
]
EstimatedBer = Annotated[
    float | None,
    Field(
        description="The share of raw bits that the decoder expects to be wrong.", examples=[0.002]
    ),
]
Ber = Annotated[float | None, Field(description="The share that differs from `expected_bits`.")]
_PlaneMethod = Annotated[binary.PlaneMethod, AnyCase]
_Channel = Annotated[binary.Channel, AnyCase]
_Signal = Annotated[Upload, Field(description="A signal: 16-bit or 8-bit PNG, TIFF or npy.")]
_Format = Annotated[
    binary.SignalFormat,
    AnyCase,
    Field(description="`png` is 16-bit grey, level = 32768 + 4096·x. The others hold float32."),
]


@dataclass(frozen=True, kw_only=True)
class ModelFile(ImageFile):
    """A plane or a signal, with what the step that made it has to tell."""

    clipped: int | None = None
    capacity: int | None = None
    text_capacity: int | None = None
    key_name: str | None = None
    prior: binary.Prior | None = None
    alpha: float | None = None
    sigma: float | None = None


def reading_seconds(settings: Settings, *uploads: bytes | None) -> float:
    """Return what images' codecs and metadata cost. An array has neither. A document is refused."""
    files = filter(None, uploads)
    images = (file for file in files if not (file.startswith(MAGIC_PREFIX) or is_document(file)))
    return sum(coding_seconds(image, max_pixels=settings.max_pixels) for image in images)


def pixels_in(settings: Settings, upload: bytes) -> int:
    return binary.pixel_count(upload, max_pixels=settings.max_pixels)


def coding_memory(pixels: int, rate: float, block: int) -> float:
    """Return the bytes that codes take: for each bit, for the matrix, and for a row of blocks."""
    return 20 * rate * pixels + 6 * rate * min(block, 64) ** 4 + 256 * block**2


def _plane_file(plane: NDArray[np.int8], stem: str, **facts: Any) -> ModelFile:
    height, width = plane.shape
    return ModelFile(
        body=binary.write_plane(plane),
        media_type="image/png",
        stem=stem,
        extension="png",
        width=width,
        height=height,
        **facts,
    )


def _signal_file(file: binary.SignalFile, stem: str, **facts: Any) -> ModelFile:
    return ModelFile(
        body=file.data,
        media_type=file.media_type,
        stem=stem,
        extension=file.extension,
        width=file.width,
        height=file.height,
        clipped=file.clipped,
        **facts,
    )


class _Binarizing(Fields):
    image: Upload = Field(description="Any still image.")
    method: _PlaneMethod = Field(
        "parity",
        description="How a level becomes a bit: the XOR of its bits, its lowest, or a threshold.",
    )
    channel: _Channel = Field("luma", description="The channel whose levels are used.")


class _Coding(KeyedOperation):
    rate: Rate = Field(0.125, description="Bits carried per pixel.")
    block: Block = 32
    codes: Codes = "random"


class _Belief(Noise):
    prior: Annotated[binary.PriorChoice, AnyCase] = Field(
        "auto", description="The model of the image. `auto` chooses by the evidence."
    )
    alpha: Alpha | None = Field(None, description="The prior's smoothness. Absent: estimated.")


class _Inference(_Belief):
    image: _Signal
    estimator: Estimator = "mpm"


class BinarizeRequest(_Binarizing, Operation):
    """An image, and how to reduce it to two levels."""

    def estimate(self, settings: Settings) -> float:
        return reading_seconds(settings, self.image)

    def memory(self, settings: Settings) -> float:
        return _FILE_BYTES * pixels_in(settings, self.image)

    def run(self, settings: Settings, progress: Progress) -> ModelFile:
        plane = binary.binarize(**self.arguments(), max_pixels=settings.max_pixels)
        return _plane_file(plane, "plane")


class SampleRequest(Operation):
    """A prior to draw an image from."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"prior": "ising", "seed": 1}]})

    prior: Prior = "infinite_range"
    alpha: Alpha = Field(1.5, description="The prior's smoothness.")
    width: int = Field(256, ge=1, description="In pixels.")
    height: int = Field(256, ge=1, description="In pixels.")
    sweeps: Sweeps = 20
    seed: Seed = None

    def estimate(self, settings: Settings) -> float:
        return binary.check_sample(**self.arguments(), max_pixels=settings.max_pixels)

    def memory(self, settings: Settings) -> float:
        return _SAMPLING_BYTES * self.width * self.height

    def run(self, settings: Settings, progress: Progress) -> ModelFile:
        plane = binary.sample(**self.arguments(), max_pixels=settings.max_pixels, progress=progress)
        return _plane_file(plane, "sample")


class BinaryEmbedRequest(_Coding, _Binarizing):
    """An image, taken as it is if it has two levels, and one of `text` and `bits`."""

    text: str | None = Field(
        None,
        description="Framed with its length, error correction and a keyed tag.",
        examples=["Hello, world"],
    )
    bits: RawBits = None
    format: _Format = "png"

    def estimate(self, settings: Settings) -> float:
        return reading_seconds(settings, self.image)

    def memory(self, settings: Settings) -> float:
        pixels = pixels_in(settings, self.image)
        return _FILE_BYTES * pixels + coding_memory(pixels, self.rate, self.block)

    def run(self, settings: Settings, progress: Progress) -> ModelFile:
        marked = binary.embed(
            **self.arguments("format"), max_pixels=settings.max_pixels, progress=progress
        )
        return _signal_file(
            binary.write_signal(marked.signal, self.format),
            "marked",
            capacity=marked.capacity,
            text_capacity=marked.text_capacity,
            key_name=self.key_name,
        )


class BinaryAttackRequest(Noise, Operation):
    """A signal, and the noise to add to it."""

    image: _Signal
    seed: Seed = None
    format: _Format = "png"

    def estimate(self, settings: Settings) -> float:
        return reading_seconds(settings, self.image)

    def memory(self, settings: Settings) -> float:
        return _FILE_BYTES * pixels_in(settings, self.image)

    def run(self, settings: Settings, progress: Progress) -> ModelFile:
        noisy = binary.attack(
            self.image, **self.arguments("image", "format"), max_pixels=settings.max_pixels
        )
        return _signal_file(binary.write_signal(noisy, self.format), "attacked")


class BinaryDecodeResult(Result):
    """What a signal holds under a key."""

    found: bool = Field(
        description="Whether a text's keyed tag fits, or raw bits correlate with the key."
    )
    text: str | None = Field(description="The framed text.", examples=["Hello, world"])
    bits: BitsRead
    estimated_ber: EstimatedBer
    ber: Ber
    prior: binary.Prior | None = Field(description="The prior that was used, if any.")
    alpha: float | None = Field(description="As given, or as estimated.", examples=[1.48])
    sigma: float | None = Field(description="As given, or as estimated.", examples=[1.01])
    iterations: int = Field(description="Rounds of the decoder.", examples=[12])
    converged: bool = Field(description="Whether the decoder settled.")
    restored_image: str | None = Field(
        default=None, description="With `include_image`: the restored plane, a PNG in base64."
    )
    key_name: KeyName = None


class BinaryDecodeRequest(_Coding, KeySearch, _Inference):
    """A signal and how it was embedded. Noise that is not given is estimated."""

    bit_count: BitCount = None
    method: Method = "amp"
    original: Upload | None = Field(None, description="The unmarked image, for informed decoding.")
    original_method: _PlaneMethod = Field("parity", description="How `original` was binarized.")
    original_channel: _Channel = Field("luma", description="The channel `original` was read by.")
    expected_bits: ExpectedBits = None
    include_image: bool = Field(False, description="Whether to return the restored plane.")

    def estimate(self, settings: Settings) -> float:
        seconds = binary.check_decode(
            self.image, **self.arguments("image"), max_pixels=settings.max_pixels
        )
        originals = [self.original] * _ORIGINAL_READINGS
        return self.key_count * (seconds + reading_seconds(settings, self.image, *originals))

    def check(self, settings: Settings) -> None:
        super().check(settings)
        binary.read_signal(self.image, max_pixels=settings.max_pixels)
        if self.original is not None:
            binary.binarize(self.original, max_pixels=settings.max_pixels)

    def memory(self, settings: Settings) -> float:
        pixels = pixels_in(settings, self.image)
        return INFERENCE_BYTES * pixels + coding_memory(pixels, self.rate, self.block)

    def run(self, settings: Settings, progress: Progress) -> BinaryDecodeResult:
        options = self.arguments("image", "key")
        options["max_pixels"] = settings.max_pixels
        decoded, key_name = self.first_found(
            lambda key, told: binary.decode(self.image, key=key, **options, progress=told), progress
        )
        result = BinaryDecodeResult.model_validate(decoded)
        result.key_name = key_name
        if decoded.plane is not None:
            result.restored_image = base64.b64encode(binary.write_plane(decoded.plane)).decode()
        return result


class RestoreRequest(_Inference, Operation):
    """A noisy signal with no mark. Noise that is not given is estimated."""

    def estimate(self, settings: Settings) -> float:
        seconds = binary.check_restore(
            self.image, **self.arguments("image"), max_pixels=settings.max_pixels
        )
        return seconds + reading_seconds(settings, self.image)

    def memory(self, settings: Settings) -> float:
        return INFERENCE_BYTES * pixels_in(settings, self.image)

    def run(self, settings: Settings, progress: Progress) -> ModelFile:
        restored = binary.restore(
            self.image, **self.arguments("image"), max_pixels=settings.max_pixels, progress=progress
        )
        facts = {"prior": restored.prior, "alpha": restored.alpha, "sigma": restored.sigma}
        return _plane_file(restored.plane, "restored", **facts)


class BinaryPredictResult(Result):
    """The error rates that blind decoding should have, with raw bits under random codes."""

    message_ber: float = Field(description="The share of wrong message bits.", examples=[0.0441])
    image_ber: float = Field(description="The share of wrong pixels.", examples=[0.0212])
    near_transition: bool = Field(
        description="Whether some blocks will stick where others decode, which the figures "
        "allow for only roughly."
    )
    prior: binary.Prior = Field(description="The prior that was given, or chosen.")


class BinaryPredictRequest(_Belief, _Binarizing, Operation):
    """An image, taken as it is if it has two levels, and the channel's noise."""

    rate: Rate = Field(0.125, description="Bits carried per pixel.")
    block: Block = 32

    def estimate(self, settings: Settings) -> float:
        seconds = binary.check_predict(**self.arguments(), max_pixels=settings.max_pixels)
        return seconds + reading_seconds(settings, self.image)

    def memory(self, settings: Settings) -> float:
        return _PREDICTING_BYTES * pixels_in(settings, self.image)

    def run(self, settings: Settings, progress: Progress) -> BinaryPredictResult:
        return BinaryPredictResult.model_validate(
            binary.predict(**self.arguments(), max_pixels=settings.max_pixels, progress=progress)
        )
