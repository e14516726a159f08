"""Making a photo's copies, wherever they go: to a folder, or to a job's store."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from spreadmark._marks.embedding import embed_copies
from spreadmark._marks.master import MarkedPhoto
from spreadmark.copies._layout import Layout
from spreadmark.copies._manifest import Copy
from spreadmark.errors import SpreadmarkError


@dataclass(frozen=True)
class Failure:
    """A copy that could not be made or saved, and why."""

    recipient: str
    input: str
    error: SpreadmarkError


class Sink(Protocol):
    """Where one photo's copies go."""

    def has(self, recipient: str) -> bool:
        """Say whether an earlier run has dealt with this person's copy."""

    def put(self, copy: Copy, data: bytes) -> None:
        """Keep a copy. A `SpreadmarkError` fails this copy alone."""

    def fail(self, failure: Failure) -> None:
        """Note why a person has no copy."""


def make(
    image: bytes | Callable[[str], MarkedPhoto],
    recipients: Sequence[str],
    sink: Sink,
    *,
    layout: Layout,
    name: str,
    input: str,
    progress: Callable[[float], None],
    **options: Any,
) -> None:
    """Give `sink` each copy that it lacks, or its failure. Raise if the photo can have none.

    `image` is a file, to be marked with the `options` of `embed_copies`, or else a function that
    makes one recipient's copy. `name`, `input` and `progress` are as in `Folder.add`.
    """
    missing: list[str] = []
    for seen, recipient in enumerate(recipients, 1):
        if sink.has(recipient):
            progress((seen - len(missing)) / len(recipients))
        else:
            missing.append(recipient)
    if not missing:
        return
    files = map(image, missing) if callable(image) else embed_copies(image, missing, **options)
    for done, recipient in enumerate(missing, len(recipients) - len(missing) + 1):
        try:
            file = next(files)
            output, notices = layout.path(name, file.extension, recipient), map(str, file.notices)
            sink.put(Copy(recipient, input, output, digest(file.data), tuple(notices)), file.data)
        except SpreadmarkError as error:
            sink.fail(Failure(recipient, input, error.with_traceback(None)))
        progress(done / len(recipients))


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
