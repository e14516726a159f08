"""Mark a photo, and prove that the file can be read before returning it."""

import math
from dataclasses import dataclass, field
from typing import Literal

from spreadmark import _checks, _images
from spreadmark._compute import Progress, computing
from spreadmark._framing import Message
from spreadmark._images import MAX_PIXELS
from spreadmark._keys import Key
from spreadmark._progress import Meter
from spreadmark.errors import InvalidValueError
from spreadmark.photo._marking.distortion import to_psnr
from spreadmark.photo._marking.strength import MAX_PSNR, MIN_PSNR, Marker
from spreadmark.photo._pattern import (
    MAX_PAYLOAD_BYTES,
    pattern_for,
    period_index,
)

Format = Literal["png", "jpeg", "webp", "tiff"]

_SHORTEST_SIDE = 24
_FEWEST_PIXELS = 48 * 48
_JPEG_GROWTH = 1.5


@dataclass(frozen=True)
class MarkedPhoto:
    """A marked file, which has been read back."""

    data: bytes = field(repr=False)
    format: str
    media_type: str
    extension: str
    psnr: float
    """Against the input, over the colour channels, with the file's compression included."""
    margin_db: float
    """How much weaker the mark could get and still be read."""
    width: int
    height: int


def check_embed(
    image: bytes,
    *,
    key: str,
    payload: str | bytes,
    psnr: float | None = None,
    format: Format | None = None,
    quality: int | None = None,
    max_pixels: int = MAX_PIXELS,
) -> None:
    """Raise the errors of `embed` that show in its arguments and the file's header."""
    Key(key)
    _payload_bytes(payload)
    if psnr is not None:
        _checks.number("psnr", psnr, MIN_PSNR, MAX_PSNR)
    if quality is not None:
        _checks.integer("quality", quality, 1, 100)
    width, height = _images.image_size(image, max_pixels=max_pixels)
    if format is not None:
        _images.check_size(_checks.choice("format", format, Format), width, height)
    if min(width, height) < _SHORTEST_SIDE or width * height < _FEWEST_PIXELS:
        raise InvalidValueError(
            f"A {width} x {height} image is too small to hold a mark. Use a larger one: "
            "about 256 x 256 is enough for most pictures.",
            "image_too_small",
        )


@computing()
def embed(
    image: bytes,
    *,
    key: str,
    payload: str | bytes,
    psnr: float | None = None,
    format: Format | None = None,
    quality: int | None = None,
    max_pixels: int = MAX_PIXELS,
    progress: Progress | None = None,
) -> MarkedPhoto:
    """Hide `payload`, 1 to 64 bytes of text or binary, in an image file.

    With no `psnr` the mark is at 45 dB: fainter where a smooth picture would show it, and stronger
    only if it could not be read. The file keeps its format, compression and metadata, unless
    `format` or `quality` says otherwise. A mark that cannot be read raises InvalidValueError.

    >>> marked = embed(Path("photo.jpg").read_bytes(), key="secret", payload="© 2026")
    >>> decode(marked.data, key="secret").text
    '© 2026'
    """
    check_embed(
        image,
        key=key,
        payload=payload,
        psnr=psnr,
        format=format,
        quality=quality,
        max_pixels=max_pixels,
    )
    report = Meter(progress)
    report(0.0)
    picture = _images.read_picture(image, max_pixels=max_pixels)
    keeps_jpeg = picture.metadata.format == "jpeg" and format in (None, "jpeg") and not quality
    picture = _images.converted(picture, format or _images.nearest_format(picture))
    report(0.2)

    height, width = _images.upright(picture.samples, picture.orientation).shape[:2]
    message = Message(
        _payload_bytes(payload), isinstance(payload, str), period_index(width, height)
    )
    marker = Marker(
        picture,
        pattern_for(Key(key)),
        message,
        quality=quality,
        most_bytes=_JPEG_GROWTH * len(image) if keeps_jpeg else math.inf,
        progress=report,
    )
    draft = marker.at_default() if psnr is None else marker.at_psnr(psnr)
    report(1.0)

    name = picture.metadata.format
    return MarkedPhoto(
        data=draft.data,
        format=name,
        media_type=_images.FORMATS[name].media_type,
        extension=_images.FORMATS[name].extension,
        psnr=round(to_psnr(draft.error), 2),
        margin_db=round(draft.margin_db, 1),
        width=width,
        height=height,
    )


def _payload_bytes(payload: str | bytes) -> bytes:
    if not isinstance(payload, str | bytes | bytearray | memoryview):
        raise InvalidValueError(f"The payload must be text or bytes, not {type(payload).__name__}.")
    try:
        data = payload.encode() if isinstance(payload, str) else bytes(payload)
    except UnicodeEncodeError:
        raise InvalidValueError("The text is not valid Unicode. Send it as UTF-8.") from None
    if not data:
        raise InvalidValueError("The payload is empty. Give 1 to 64 bytes.", "empty_message")
    if len(data) > MAX_PAYLOAD_BYTES:
        raise InvalidValueError(
            f"The payload is too long: {len(data)} bytes, where a photo holds {MAX_PAYLOAD_BYTES}. "
            "Shorten it, or embed an id and keep the rest in a database.",
            "message_too_long",
        )
    return data
