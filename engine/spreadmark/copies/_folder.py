"""A folder of copies on disk, which any number of runs fill, one after another or at once.

A copy is passed over only if it has a receipt, and is still the file that the receipt was for.
One without is made again, and kept if it comes out the same, or as another release would make it.
"""

import contextlib
import hashlib
import json
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from typing import Any, Self

from spreadmark import photo
from spreadmark._images import MAX_PIXELS, ImageInput, file_bytes
from spreadmark._keys import Key
from spreadmark._recipients.names import listed, normal_name
from spreadmark.copies import _disk, _likeness
from spreadmark.copies._layout import Layout
from spreadmark.copies._manifest import MANIFEST, Copy, listed_in, manifest, row_for
from spreadmark.copies._receipts import RECEIPTS, Receipt, Receipts
from spreadmark.errors import InvalidValueError, SpreadmarkError

_LONGEST_HEADING = 100


@dataclass(frozen=True)
class Failure:
    """A copy that could not be made or saved, and why."""

    recipient: str
    input: str
    error: SpreadmarkError


class Folder:
    """A folder with one within it for each recipient, and a manifest. Threads may share it.

    Args:
        path: Where it is, or is to be made.
        key: The secret that tracing will need.
        names: Those of all the photos to come, so that IMG_1.HEIC and IMG_1.JPG are kept apart.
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
        force: bool = False,
        guard: Callable[[Path], None] = lambda _: None,
        **options: Any,
    ) -> None:
        self.path = Path(path)
        self._key, self._options = Key(key), {**options, "key": key}
        self._layout, self._force, self._guard = Layout(names), force, guard
        self._manifest, self._draft = self.path / MANIFEST, self.path / _disk.DRAFT
        self._require_plain(self._manifest)
        self._require_plain(self.path / RECEIPTS)
        self._is_manifest_foreign = False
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
    ) -> list[Copy | Failure]:
        """Make those copies of a photo that are missing, and return how each recipient fared.

        Args:
            image: A file's bytes, a path, an open binary file, a PIL image or a NumPy array.
            recipients: The names or addresses, each once.
            name: The copy's path within each recipient's folder. By default the file's own name.
            input: What the manifest calls the photo. By default its path, or else `name`.
            progress: Called with the fraction done. It may raise to stop the work.

        Raises:
            SpreadmarkError: No copy of this photo can be made, as when it is damaged.
        """
        name, input = _names_for(image, name, input)
        data = file_bytes(image)
        orders = self._orders(_digest(data), recipients)
        outcomes: dict[str, Copy | Failure] = {}

        def copy_of(recipient: str, receipt: Receipt) -> Copy:
            output = self._layout.path(name, receipt.extension, recipient)
            return Copy(recipient, input, output, receipt.sha256, tuple(receipt.notices), new=False)

        for recipient, order in orders.items():
            for receipt in self._receipts.of(order):
                copy = copy_of(recipient, receipt)
                if _digest(_disk.content(self.path / copy.output) or b"") == copy.sha256:
                    outcomes[recipient] = self._keep(copy)
                    progress(len(outcomes) / len(orders))
                    break
        if missing := [recipient for recipient in orders if recipient not in outcomes]:
            made = photo.embed_copies(image=data, recipients=missing, **self._options)
            for recipient in missing:
                try:
                    file = next(made)
                    facts = file.extension, _digest(file.data), list(map(str, file.notices))
                    receipt = Receipt(orders[recipient], *facts)
                    kept = self._stand_in(copy_of(recipient, receipt), file.data, data)
                    receipt = receipt._replace(sha256=_digest(kept)) if kept else receipt
                    copy = copy_of(recipient, receipt)
                    outcomes[recipient] = self._save(copy, kept or file.data, receipt)
                except SpreadmarkError as error:
                    outcomes[recipient] = Failure(recipient, input, error.with_traceback(None))
                progress(len(outcomes) / len(orders))
        return [outcomes[recipient] for recipient in orders]

    def close(self) -> None:
        """Put the manifest in order, without the rows of copies that are no longer there."""
        if not self._entered and not (self._manifest.exists() and self._receipts.path.exists()):
            return
        with _disk.writing(self._manifest), self._receipts.locked():
            self._draft.unlink(missing_ok=True)
            # Read again, for other runs may have added to it.
            copies = self._entered | self._listed()
            data = manifest(copy for copy in copies.values() if (self.path / copy.output).exists())
            if data != _disk.content(self._manifest):
                _disk.publish(self._manifest, data, self._draft)

    def _orders(self, photo_digest: str, recipients: Iterable[str]) -> dict[str, str]:
        """Return what stands for each recipient's copy of a photo, under our key and options."""
        option = self._options.get
        asked = [option("strength") or "robust", *map(option, ("psnr", "format", "quality"))]
        # Receipts that are older than this option must still match.
        asked += [option("max_side")] if option("max_side") else []
        orders: dict[str, str] = {}
        for recipient in listed(recipients):
            text = json.dumps([photo_digest, normal_name(recipient), *asked])
            order = self._key.tag("receipt", text.encode()).hex()
            if order in orders:
                detail = f"{recipient!r} repeats {orders[order]!r}. List each recipient once."
                raise InvalidValueError(detail, "duplicate_recipient")
            orders[order] = recipient
        return {recipient: order for order, recipient in orders.items()}

    def _keep(self, copy: Copy) -> Copy:
        """Account for a copy that is there already."""
        self._claim(copy)
        earlier = self._earlier.get(copy.output)
        if earlier is None or row_for(earlier) != row_for(copy):
            with _disk.writing(self._manifest), self._receipts.locked():
                self._list(copy)
        return copy

    def _save(self, copy: Copy, data: bytes, receipt: Receipt) -> Copy:
        path = self.path / copy.output
        # The receipt goes first: one without its file does no harm, however the run ends.
        with _disk.writing(path), self._receipts.locked(adding=receipt):
            self._claim(copy)
            there = _disk.content(path)
            if there != data:
                self._require_plain(path)
                is_cut_short = there is not None and _likeness.is_cut_short(there, data)
                if path.exists() and not (self._force or is_cut_short):
                    raise SpreadmarkError(
                        f"{path} exists already, but was changed since or made with another key, "
                        "photo, recipient or options. Add `force` to replace it, or "
                        "choose another folder.",
                        "output_exists",
                    )
                _disk.publish(path, data, self._draft)
            self._list(copy)
        return replace(copy, new=there != data)

    def _stand_in(self, copy: Copy, made: bytes, original: bytes) -> bytes | None:
        """Return the file in a copy's place, if it has no receipt but proves to be that copy."""
        there = None if self._force else _disk.content(self.path / copy.output)
        if there is None or there == made or self._receipts.has_file(sha256 := _digest(there)):
            return None
        if (row := self._earlier.get(copy.output)) and row.sha256 != sha256:
            return None  # it was changed since it was listed
        key, limit = self._options["key"], self._options.get("max_pixels", MAX_PIXELS)
        facts = {"key": key, "recipient": copy.recipient, "max_pixels": limit}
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
            _disk.remove_stray_drafts(path.parent)

    def _list(self, copy: Copy) -> None:
        """Add a row at once, so that a run that is killed leaves no copies unlisted."""
        if self._is_manifest_foreign or not _is_manifest(self._manifest):
            _disk.publish(self._manifest, manifest(self._listed().values()), self._draft)
            self._is_manifest_foreign = False
        _disk.append(self._manifest, row_for(copy))
        self._entered[copy.output] = copy

    def _listed(self) -> dict[str, Copy]:
        copies = listed_in(_disk.content(self._manifest) or b"")
        self._is_manifest_foreign = copies is None
        if copies is None and not self._force:
            detail = f"{self._manifest} is not ours, or was edited. Add `force` to replace it."
            raise SpreadmarkError(detail, "output_exists")
        return {copy.output: copy for copy in copies or ()}

    def _require_plain(self, path: Path) -> None:
        self._guard(path)
        if path.is_symlink() or (path.exists() and not path.is_file()):
            detail = f"{path} is a folder, a link or a device. Choose another folder."
            raise SpreadmarkError(detail, "output_exists")


def is_folder(path: str | os.PathLike[str]) -> bool:
    """Say whether a folder is one of copies: a `Folder`, or an archive of one that was unpacked."""
    return os.path.lexists(Path(path, RECEIPTS)) or _is_manifest(Path(path, MANIFEST))


def _is_manifest(path: Path) -> bool:
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                heading = file.readline(_LONGEST_HEADING)
            return bool(heading.strip()) and listed_in(heading) == []
    return False


def _names_for(image: object, name: str | PurePath | None, input: str | None) -> tuple[str, str]:
    path = os.fspath(image) if isinstance(image, str | os.PathLike) else None
    place = PurePath(name or PurePath(path or "").name)
    if not place.name or place.anchor or ".." in place.parts:
        raise InvalidValueError("Give `name`: the copy's path within each recipient's folder.")
    return place.as_posix(), input or path or place.as_posix()


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
