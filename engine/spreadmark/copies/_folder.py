"""A folder of copies on disk, which any number of runs fill, one after another or at once.

A copy is passed over only if it has a receipt, and is still the file that the receipt was for.
One without is made again, and kept if it comes out the same, or as another release would make it.
"""

import contextlib
import json
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from typing import Any, Protocol, Self

from spreadmark._images import MAX_PIXELS, ImageInput, file_bytes
from spreadmark._keys import Key
from spreadmark._marks.master import MarkedPhoto
from spreadmark._recipients.names import listed, normal_name
from spreadmark._recipients.people import person_of
from spreadmark.copies import _likeness
from spreadmark.copies._layout import Layout
from spreadmark.copies._manifest import MANIFEST, Copy, append_row, listed_in, manifest, row_for
from spreadmark.copies._pipeline import Failure, digest, make
from spreadmark.copies._receipts import RECEIPTS, Receipt, Receipts
from spreadmark.errors import InvalidValueError, SpreadmarkError
from spreadmark.saving import DOCUMENT_TYPES, extension_of, write_atomically, writing

# Beside the manifest, and so in no folder that is sent to anyone. It needs the folder's lock.
_DRAFT = ".spreadmark-draft"
# What a killed run of an earlier release left beside the copy that it was writing.
_STRAY_DRAFTS = ".spreadmark-" + "[0-9a-f]" * 16


class Sender(Protocol):
    """What makes one photo's copies in a folder's stead, and keeps a record of each."""

    def send(self, recipient: str) -> MarkedPhoto:
        """Make a copy, and record it."""

    def has_sent(self, recipient: str, sha256: str) -> bool:
        """Say whether the file with this digest is still on record as this person's."""


class Folder:
    """A folder with one within it for each recipient, and a manifest. Threads may share it.

    Args:
        path: Where it is, or is to be made.
        key: The secret that tracing will need.
        names: Those of all the photos to come, so that IMG_1.HEIC and IMG_1.JPG are kept apart.
        twins: With a `Sender`, the recipients who differ from another only by case.
        force: Replace a file that is not the copy asked for. Otherwise that copy fails.
        guard: Called with each file that is about to be changed. It may raise to prevent that.
        options: Any others of `photo.embed_copies`, such as `strength` and `max_side`.

    >>> with Folder("copies", key="secret") as folder:
    ...     [copy.output for copy in folder.add("photo.jpg", ["Desk A", "Desk B"])]
    ['Desk A/photo.jpg', 'Desk B/photo.jpg']
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        key: str,
        names: Iterable[str | PurePath] = (),
        twins: Iterable[str] = (),
        force: bool = False,
        guard: Callable[[Path], None] = lambda _: None,
        **options: Any,
    ) -> None:
        self.path = Path(path)
        self._key, self._options = Key(key), {**options, "key": key}
        self._layout, self._force, self._guard = Layout(names, twins), force, guard
        self._manifest, self._draft = self.path / MANIFEST, self.path / _DRAFT
        self._require_plain(self._manifest)
        self._require_plain(self.path / RECEIPTS)
        self._earlier = self._listed()
        self._receipts = Receipts(self.path)
        self._entered: dict[str, Copy] = {}
        self._claimed: dict[str, tuple[Path, str]] = {}
        self._swept: set[Path] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def add(
        self,
        image: ImageInput,
        recipients: Iterable[str],
        *,
        name: str | PurePath | None = None,
        input: str | None = None,
        progress: Callable[[float], None] = lambda _: None,
        sender: Sender | None = None,
    ) -> list[Copy | Failure]:
        """Make those copies of a photo that are missing, and return how each recipient fared.

        Args:
            image: A file's bytes, a path, an open binary file, a PIL image or a NumPy array.
            recipients: The names or addresses, each once.
            name: The copy's path within each recipient's folder. By default the file's own name.
            input: What the manifest calls the photo. By default its path, or else `name`.
            progress: Called with the fraction done. It may raise to stop the work.
            sender: Makes the copies. The folder's key and options then only tell runs apart.

        Raises:
            SpreadmarkError: No copy of this photo can be made, as when it is damaged.
        """
        name, input = _names_for(image, name, input)
        data = file_bytes(image)
        orders = self._orders(digest(data), recipients, person_of if sender else normal_name)
        sink = _FolderSink(self, data, name, input, orders, sender)
        placing: dict[str, Any] = {"layout": self._layout, "name": name, "input": input}
        source = sink.send if sender else data
        make(source, list(orders), sink, progress=progress, **placing, **self._options)
        return [sink.outcomes[recipient] for recipient in orders]

    def close(self) -> None:
        """Put the manifest in order, without the rows of copies that are no longer there."""
        if not self._entered and not (self._manifest.exists() and self._receipts.path.exists()):
            return
        with writing(self._manifest), self._receipts.locked():
            self._draft.unlink(missing_ok=True)
            # Read again, for other runs may have added to it.
            copies = self._entered | self._listed()
            data = manifest(copy for copy in copies.values() if (self.path / copy.output).exists())
            if data != _content(self._manifest):
                write_atomically(self._manifest, [data], draft=self._draft)

    def _orders(
        self, photo_digest: str, recipients: Iterable[str], identity: Callable[[str], str]
    ) -> dict[str, str]:
        """Return what stands for each recipient's copy of a photo, under our key and options."""
        option = self._options.get
        asked = [option("strength") or "robust", *map(option, ("psnr", "format", "quality"))]
        # Receipts that are older than this option must still match.
        asked += [option("max_side")] if option("max_side") else []
        orders: dict[str, str] = {}
        for recipient in listed(recipients):
            text = json.dumps([photo_digest, identity(recipient), *asked])
            order = self._key.tag("receipt", text.encode()).hex()
            if order in orders:
                detail = f"{recipient!r} repeats {orders[order]!r}. List each recipient once."
                raise InvalidValueError(detail, "duplicate_recipient")
            orders[order] = recipient
        return {recipient: order for order, recipient in orders.items()}

    def _find(
        self, order: str, recipient: str, name: str, input: str, sender: Sender | None
    ) -> Copy | None:
        """Return a copy that is there already, and see that it is listed."""
        for _, extension, sha256, notices in self._receipts.of(order):
            output = self._layout.path(name, extension, recipient)
            is_there = digest(_content(self.path / output) or b"") == sha256
            if is_there and (sender is None or sender.has_sent(recipient, sha256)):
                copy = Copy(recipient, input, output, sha256, tuple(notices), new=False)
                self._claim(copy)
                if output not in self._earlier or row_for(self._earlier[output]) != row_for(copy):
                    with writing(self._manifest), self._receipts.locked():
                        self._list(copy)
                return copy
        return None

    def _require_vacant(self, name: str, recipient: str) -> None:
        """Raise if a copy's likely place is taken, before it is made and recorded in vain."""
        is_document = extension_of(PurePath(name)) in DOCUMENT_TYPES
        format = None if is_document else self._options.get("format")
        if extension := extension_of(PurePath(f"a.{format}" if format else name), written=True):
            path = self.path / self._layout.path(name, extension, recipient)
            self._require_plain(path)
            if path.exists() and not self._force:
                raise _taken(path)

    def _save(self, order: str, copy: Copy, data: bytes, original: bytes | None) -> Copy:
        if original and (kept := self._stand_in(copy, data, original)):
            copy, data = replace(copy, sha256=digest(kept)), kept
        path = self.path / copy.output
        receipt = Receipt(order, extension_of(path) or "", copy.sha256, list(copy.notices))
        # The receipt goes first: one without its file does no harm, however the run ends.
        with writing(path), self._receipts.locked(adding=receipt):
            self._claim(copy)
            there = _content(path)
            if there != data:
                self._require_plain(path)
                is_cut_short = there is not None and _likeness.is_cut_short(there, data)
                if path.exists() and not (self._force or is_cut_short):
                    raise _taken(path)
                path.parent.mkdir(parents=True, exist_ok=True)
                write_atomically(path, [data], draft=self._draft)
            self._list(copy)
        return replace(copy, new=there != data)

    def _stand_in(self, copy: Copy, made: bytes, original: bytes) -> bytes | None:
        """Return the file in a copy's place, if it has no receipt but proves to be that copy."""
        there = None if self._force else _content(self.path / copy.output)
        if there is None or there == made or (sha256 := digest(there)) in self._receipts.digests:
            return None
        if (row := self._earlier.get(copy.output)) and row.sha256 != sha256:
            return None  # it was changed since it was listed
        limit = self._options.get("max_pixels", MAX_PIXELS)
        facts = {"key": self._key, "recipient": copy.recipient, "max_pixels": limit}
        return there if _likeness.is_same_copy(there, made, original, **facts) else None

    def _claim(self, copy: Copy) -> None:
        """Take a copy's place for its photo, and clear its folder of drafts."""
        path = self.path / copy.output
        other, source = self._claimed.setdefault(copy.output.casefold(), (path, copy.input))
        # Whether names that differ only in case are one file is the drive's to say.
        if source != copy.input and path.exists() and other.exists() and path.samefile(other):
            detail = f"{path} has just been written from another input. Rename one of the two."
            raise SpreadmarkError(detail, "output_clash")
        if path.parent not in self._swept:
            self._swept.add(path.parent)
            with contextlib.suppress(OSError):
                for draft in path.parent.glob(_STRAY_DRAFTS):
                    draft.unlink()

    def _list(self, copy: Copy) -> None:
        """Add a row at once, so that a run that is killed leaves no copies unlisted."""
        if not (self._entered and self._manifest.exists()):
            # It may be missing, empty or, with `force`, not ours.
            write_atomically(self._manifest, [manifest(self._listed().values())], draft=self._draft)
        append_row(self._manifest, copy)
        self._entered[copy.output] = copy

    def _listed(self) -> dict[str, Copy]:
        copies = listed_in(_content(self._manifest) or b"")
        if copies is None and not self._force:
            detail = f"{self._manifest} is not ours, or was edited. Add `force` to replace it."
            raise SpreadmarkError(detail, "output_exists")
        return {copy.output: copy for copy in copies or ()}

    def _require_plain(self, path: Path) -> None:
        self._guard(path)
        if path.is_symlink() or (path.exists() and not path.is_file()):
            detail = f"{path} is a folder, a link or a device. Choose another folder."
            raise SpreadmarkError(detail, "output_exists")


@dataclass(frozen=True)
class _FolderSink:
    """Puts one photo's copies in a folder, and remembers how each recipient fared."""

    folder: Folder
    original: bytes
    name: str
    input: str
    orders: dict[str, str]
    sender: Sender | None
    outcomes: dict[str, Copy | Failure] = field(default_factory=dict)

    def has(self, recipient: str) -> bool:
        order = self.orders[recipient]
        if copy := self.folder._find(order, recipient, self.name, self.input, self.sender):
            self.outcomes[recipient] = copy
        return copy is not None

    def send(self, recipient: str) -> MarkedPhoto:
        assert self.sender
        self.folder._require_vacant(self.name, recipient)
        return self.sender.send(recipient)

    def put(self, copy: Copy, data: bytes) -> None:
        # No other file can stand for one that is on record.
        order, original = self.orders[copy.recipient], None if self.sender else self.original
        self.outcomes[copy.recipient] = self.folder._save(order, copy, data, original)

    def fail(self, failure: Failure) -> None:
        self.outcomes[failure.recipient] = failure


def _taken(path: Path) -> SpreadmarkError:
    return SpreadmarkError(
        f"{path} exists already, but was changed since or made with another key, photo, recipient "
        "or options. Add `force` to replace it, or choose another folder.",
        "output_exists",
    )


def _names_for(image: object, name: str | PurePath | None, input: str | None) -> tuple[str, str]:
    path = os.fspath(image) if isinstance(image, str | os.PathLike) else None
    place = PurePath(name or PurePath(path or "").name)
    if not place.name or place.anchor or ".." in place.parts:
        raise InvalidValueError("Give `name`: the copy's path within each recipient's folder.")
    return place.as_posix(), input or path or place.as_posix()


def _content(path: Path) -> bytes | None:
    """Return a plain file's bytes, or None if there is none to read."""
    try:
        return path.read_bytes() if path.is_file() and not path.is_symlink() else None
    except OSError:
        return None
