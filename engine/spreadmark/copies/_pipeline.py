"""Making a photo's copies, wherever they go: to a folder, or to a job's store."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from spreadmark._marks.embedding import embed_copies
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
    image: bytes,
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

    `name`, `input` and `progress` are as in `Folder.add`, and `options` as in `embed_copies`.
    """
    missing: list[str] = []
    for seen, recipient in enumerate(recipients, 1):
        if sink.has(recipient):
            progress((seen - len(missing)) / len(recipients))
        else:
            missing.append(recipient)
    if not missing:
        return
    files = embed_copies(image=image, recipients=missing, **options)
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
