"""Editing a photo, to learn what its mark survives."""

import math

from pydantic import Field

from spreadmark import check_image, coding_seconds, image_size, photo
from spreadmark_service.operations.base import ImageFile, Operation, Progress, Result
from spreadmark_service.operations.fields import Seed
from spreadmark_service.operations.photo_files import Photo
from spreadmark_service.operations.photos import MarkRequest
from spreadmark_service.settings import Settings

# Seconds of one core for each megapixel that goes through a step.
_WARPING_SECONDS = 0.12
_SCALING_SECONDS = 0.02
_BLURRING_SECONDS = 0.07
_NOISE_SECONDS = 0.07
_JPEG_SECONDS = 0.01
_PNG_SECONDS = 0.12
# A simulated shot has one size, whatever it shows.
_CAMERA_MEGAPIXELS = 3
_CAMERA_SECONDS = 2


class PhotoAttackRequest(Operation):
    """A photo, and any of the edits."""

    image: Photo
    sigma: float | None = Field(None, ge=0, le=255, description="Gaussian noise, in grey levels.")
    jpeg_quality: int | None = Field(
        None, ge=1, le=100, description="Save as a JPEG of this quality."
    )
    scale: float | None = Field(None, ge=0.01, le=16, description="Resize by this factor.")
    crop: float | None = Field(
        None, ge=0.0001, le=1, description="Keep this share of the area, from the centre."
    )
    rotate: float | None = Field(None, ge=-360, le=360, description="In degrees, anticlockwise.")
    blur: float | None = Field(
        None, ge=0, le=100, description="The radius of a Gaussian blur, in pixels."
    )
    perspective: float | None = Field(
        None,
        ge=0,
        le=0.8,
        description="Move each corner inwards, by up to this share of half of each side.",
    )
    camera: float | None = Field(
        None,
        ge=0,
        le=60,
        description="Simulate a camera's shot of a screen, tilted by this many degrees.",
    )
    seed: Seed = None
    bend: float | None = Field(
        None,
        ge=0,
        le=0.05,
        description="Displace the picture smoothly at random, by this share of its long side "
        "(rms). At 0.01 it is hard to notice.",
    )

    def estimate(self, settings: Settings) -> float:
        megapixels = math.prod(image_size(self.image, max_pixels=settings.max_pixels)) / 1e6
        seconds = coding_seconds(self.image, max_pixels=settings.max_pixels)
        warps = sum(map(bool, (self.bend, self.perspective, self.rotate)))
        seconds += megapixels * _WARPING_SECONDS * warps
        megapixels *= self.crop or 1
        if self.scale:
            scaled = megapixels * self.scale**2
            if scaled * 1e6 > settings.max_pixels:
                return 0  # `run` refuses it at once, and names the true cause
            seconds += (megapixels + scaled) * _SCALING_SECONDS
            megapixels = scaled
        if self.camera is not None:
            seconds += _CAMERA_SECONDS + megapixels * _SCALING_SECONDS
            megapixels = _CAMERA_MEGAPIXELS
        saving = _JPEG_SECONDS if self.jpeg_quality else _PNG_SECONDS
        last_steps = bool(self.blur) * _BLURRING_SECONDS + bool(self.sigma) * _NOISE_SECONDS
        return seconds + megapixels * (last_steps + saving)

    def run(self, settings: Settings, progress: Progress) -> ImageFile:
        edited = photo.attack(**self.arguments(), max_pixels=settings.max_pixels, progress=progress)
        return ImageFile(
            body=edited.data,
            media_type=edited.media_type,
            stem="edited",
            extension=edited.extension,
            width=edited.width,
            height=edited.height,
        )


class EditResult(Result):
    """Whether the mark survived one edit."""

    name: str
    survived: bool
    margin_db: float | None = Field(description="The margin left, if it survived.")


class RobustnessReport(Result):
    """Which of the standard edits the mark survives."""

    psnr: float = Field(description="Of the marked photo, in dB.", examples=[45.0])
    edits: list[EditResult]
    key_name: str | None = Field(
        default=None, description="The name of the service's key, if it has one."
    )


class RobustnessReportRequest(MarkRequest):
    """A photo to mark and then edit, and one of `text`, `payload_hex` and `recipient`."""

    seed: int = Field(0, ge=0, description="For the edits that are random.")

    def check(self, settings: Settings) -> None:
        super().check(settings)
        check_image(self.image, max_pixels=settings.max_pixels)

    def run(self, settings: Settings, progress: Progress) -> RobustnessReport:
        report = photo.robustness_report(
            **self.arguments(), max_pixels=settings.max_pixels, progress=progress
        )
        return RobustnessReport.model_validate(report).model_copy(
            update={"key_name": self.key_name}
        )
