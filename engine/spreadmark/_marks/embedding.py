"""Mark an image file or a document: once, or for one recipient after another."""

import itertools
from collections import deque
from collections.abc import Iterable, Iterator

from spreadmark import _images
from spreadmark._compute import Progress, computing, run_all, thread_count
from spreadmark._documents.base import Document
from spreadmark._framing import Message
from spreadmark._images import MAX_PIXELS, ImageInput, Readable
from spreadmark._keys import Key
from spreadmark._marks.document_master import DocumentMaster
from spreadmark._marks.footprint import held_bytes
from spreadmark._marks.format.tile import MAX_PAYLOAD_BYTES
from spreadmark._marks.marking.strength import Strength
from spreadmark._marks.master import MarkedPhoto, PictureMaster
from spreadmark._marks.options import Format, Options
from spreadmark._progress import Meter
from spreadmark._recipients.names import id_of
from spreadmark._recipients.people import one_recipient
from spreadmark.errors import InvalidValueError

# Copies in the making hold about 5 bytes for each of their pixels.
_PIXELS_AT_A_TIME = 100_000_000


def check_embed(
    image: ImageInput,
    *,
    key: str,
    payload: str | bytes | None = None,
    recipient: str | None = None,
    strength: Strength | None = None,
    psnr: float | None = None,
    format: Format | None = None,
    quality: int | None = None,
    max_side: int | None = None,
    max_pixels: int = MAX_PIXELS,
) -> None:
    """Raise the errors of `embed` that show in its arguments and the file's header.

    The arguments are those of `embed`. No pixel is decoded, so this is quick.
    """
    _message(Key(key), payload, recipient)
    Options(strength, psnr, format, quality, max_side, max_pixels).check(_images.readable(image))


@computing()
def embed(
    image: ImageInput,
    *,
    key: str,
    payload: str | bytes | None = None,
    recipient: str | None = None,
    strength: Strength | None = None,
    psnr: float | None = None,
    format: Format | None = None,
    quality: int | None = None,
    max_side: int | None = None,
    max_pixels: int = MAX_PIXELS,
    progress: Progress | None = None,
) -> MarkedPhoto:
    """Hide a message in a picture, and read it back from the file before returning that.

    Args:
        image: A file's bytes, a path, an open binary file, a PIL image or a NumPy array. The file
            may be a document, whose pictures are marked: PDF, Office, OpenDocument, EPUB or CBZ.
        key: The secret that reading will need. Use a long random one.
        payload: The message: 1 to 64 bytes of text or binary. A shorter one survives more.
        recipient: Instead of `payload`, the name or address of whoever gets this copy. The
            message is then `recipient_id(recipient, key)`, which `trace` turns back into the name.
            The copy also gets a layer that is bound to this picture, for a trace with the original.
        strength: "robust", the default, is at 45 dB, or fainter where a smooth picture would show
            that. "invisible" is too faint to see at 100%, and survives less. Either is made
            stronger, within its limits, if an everyday copy would lose it, and beyond them only
            if it could not be read.
        psnr: Instead of `strength`, the exact PSNR in dB, from 25 to 70. Higher is fainter.
        format: "png", "jpeg", "webp" or "tiff". By default a file keeps its own, and a PIL image
            or an array becomes a PNG. A document always keeps its own.
        quality: From 1 to 100, for a lossy format. By default a file keeps its compression.
        max_side: Shrink the picture to this longest side first. It is never enlarged.
        max_pixels: A larger picture is refused before it is decoded.
        progress: Called with the fraction done. It may raise to stop the work.

    Returns:
        The marked file with its metadata, and in `notices` whatever it could not keep.
        `mark_is_frail` is there if an everyday copy, such as a shrunk WebP, may lose the mark, and
        `mark_may_show` if it had to be stronger than its strength allows.

    Raises:
        InvalidValueError: An argument is wrong, or the picture has a mark under this key already,
            or cannot hold a readable one.
        UnsupportedImageError: The file is not a picture or a document that can be marked.

    >>> marked = embed("photo.jpg", key="secret", payload="© 2026", strength="invisible")
    >>> path = marked.save("marked.jpg")
    >>> decode("marked.jpg", key="secret").text
    '© 2026'
    """
    data, secret = _images.readable(image), Key(key)
    message = _message(secret, payload, recipient)
    options = Options(strength, psnr, format, quality, max_side, max_pixels)
    document = options.check(data)
    report = Meter(progress)
    report(0.0)
    master = _master(data, document, secret, message, options, is_reused=False)
    report(0 if document else 0.3)
    return master.copy(message, report.part(1.0))


def embed_copies(
    image: ImageInput,
    recipients: Iterable[str],
    *,
    key: str,
    strength: Strength | None = None,
    psnr: float | None = None,
    format: Format | None = None,
    quality: int | None = None,
    max_side: int | None = None,
    max_pixels: int = MAX_PIXELS,
) -> Iterator[MarkedPhoto]:
    """Make a copy of a picture for each recipient, decoding and studying the picture only once.

    Each copy is, byte for byte, what `embed(image, recipient=...)` returns. The arguments and
    all the names are checked at once, and copies are made as they are asked for, one on each core.
    If one copy is refused, the iterator raises, and can then be asked for the next.

    Args:
        image: A file's bytes, a path, an open binary file, a PIL image or a NumPy array.
        recipients: The names or addresses, in the order in which the copies are wanted.
        key: The secret that tracing will need.
        strength: "robust", the default, or "invisible".
        psnr: Instead of `strength`, the exact PSNR in dB.
        format: "png", "jpeg", "webp" or "tiff". By default a file keeps its own.
        quality: From 1 to 100, for a lossy format. By default a file keeps its compression.
        max_side: Shrink the picture to this longest side first. It is never enlarged.
        max_pixels: A larger picture is refused before it is decoded.

    >>> names = ["agency-a@example.com", "agency-b@example.com"]
    >>> for name, copy in zip(names, embed_copies("photo.jpg", names, key="secret")):
    ...     path = copy.save(f"{name}.jpg")
    """
    data, secret = _images.readable(image), Key(key)
    if isinstance(recipients, str | bytes) or not isinstance(recipients, Iterable):
        raise InvalidValueError(
            f"recipients must be a list of names, not {type(recipients).__name__}."
        )
    messages = [_for_recipient(name, secret) for name in recipients]
    options = Options(strength, psnr, format, quality, max_side, max_pixels)
    document = options.check(data)
    if not messages:
        return iter(())
    return _Copies(_master(data, document, secret, messages[0], options), messages)


class Master:
    """A picture that is decoded and studied once, to be marked for one recipient after another.

    The arguments are those of `embed`. Threads may share one.

    >>> master = Master("photo.jpg", key="secret", strength="invisible")
    >>> path = master.copy_for("agency-a@example.com").save("a.jpg")
    """

    def __init__(
        self,
        image: ImageInput,
        *,
        key: str,
        strength: Strength | None = None,
        psnr: float | None = None,
        format: Format | None = None,
        quality: int | None = None,
        max_side: int | None = None,
        max_pixels: int = MAX_PIXELS,
    ) -> None:
        data, self._key = _images.readable(image), Key(key)
        options = Options(strength, psnr, format, quality, max_side, max_pixels)
        like = _for_recipient("anyone", self._key)
        self._master = _master(data, options.check(data), self._key, like, options)
        self._nbytes = held_bytes(self._master)

    @property
    def nbytes(self) -> int:
        """The memory that it holds, or a little more. A copy can add to what is prepared."""
        return self._nbytes

    def copy_for(self, recipient: str) -> MarkedPhoto:
        """Return what `embed` would for this recipient."""
        try:
            return self._master.copy(_for_recipient(recipient, self._key), Meter(None))
        finally:
            self._nbytes = held_bytes(self._master)


def _master(
    data: Readable,
    document: Document | None,
    key: Key,
    like: Message,
    options: Options,
    *,
    is_reused: bool = True,
) -> PictureMaster | DocumentMaster:
    if document and isinstance(data, bytes):
        return DocumentMaster(document, len(data), key, like, options, is_reused=is_reused)
    return PictureMaster(data, key, like, options)


class _Copies(Iterator[MarkedPhoto]):
    """Makes a copy on each core at a time. Unlike a generator, it goes on after a refusal."""

    def __init__(self, master: PictureMaster | DocumentMaster, messages: list[Message]) -> None:
        self._master, self._messages = master, deque(messages)
        self._at_a_time = max(1, min(thread_count(), _PIXELS_AT_A_TIME // master.pixels))
        self._made: deque[MarkedPhoto | InvalidValueError] = deque()

    def __next__(self) -> MarkedPhoto:
        if not self._made:
            self._made += run_all(self._copy, itertools.islice(self._messages, self._at_a_time))
        if not self._made:
            raise StopIteration
        self._messages.popleft()
        copy = self._made.popleft()
        if isinstance(copy, InvalidValueError):
            raise copy
        return copy

    def _copy(self, message: Message) -> MarkedPhoto | InvalidValueError:
        try:
            return self._master.copy(message, Meter(None))
        except InvalidValueError as refusal:
            return refusal


def _for_recipient(name: str, key: Key) -> Message:
    return Message(id_of(one_recipient(name), key), is_text=False, has_layer=True)


def _message(key: Key, payload: str | bytes | None, recipient: str | None) -> Message:
    if payload is not None and recipient is not None:
        raise InvalidValueError("Give payload or recipient, not both.")
    if recipient is not None:
        return _for_recipient(recipient, key)
    if payload is None:
        raise InvalidValueError(
            "There is nothing to hide. Give payload, as text or bytes, or recipient."
        )
    return Message(_payload_bytes(payload), isinstance(payload, str))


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
