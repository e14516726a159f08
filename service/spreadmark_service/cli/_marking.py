"""The work of `mark`, with one message for every photo."""

import contextlib
import os
from collections.abc import Sequence
from typing import Any

from spreadmark import InvalidValueError, UnsupportedImageError, copies, is_document, photo
from spreadmark.saving import extension_of
from spreadmark_service.cli._batch import run_batch
from spreadmark_service.cli._console import Console
from spreadmark_service.cli._destination import Destination
from spreadmark_service.cli._inputs import STANDARD_STREAM
from spreadmark_service.cli._session import Session, running, usage_error
from spreadmark_service.cli._sources import InputFile, find_sources
from spreadmark_service.operations.base import Progress
from spreadmark_service.operations.fields import LIST_SUFFIXES
from spreadmark_service.operations.photos import MarkedFile, MarkRequest, PhotoEmbedRequest

_OURS = (copies.MANIFEST, "failures.csv")
_ADVICE = {
    "video": "Video cannot be, so export its stills and mark those",
    "raw": "Develop it and mark the JPEG or TIFF",
    "link": "Put the files themselves in its place",
    "too large": "Name it on the command line",
}
_ANY_OTHER = "Only pictures can be, so export any that it holds as JPEG, PNG or PDF"


def mark_photos(
    paths: Sequence[str], jobs: int | None, options: dict[str, Any], *, register: bool
) -> None:
    with running(options) as session, session.attempt(None):
        if any(session.fields[name] is not None for name in ("column", "header", "encoding")):
            raise usage_error(
                "`column`, `header` and `encoding` describe a list. Give it as `recipients`."
            )
        recipient = session.fields["recipient"] or ""
        if recipient.lower().endswith(LIST_SUFFIXES) and os.path.lexists(recipient):
            raise usage_error("`recipient` takes one name. Give a list as `recipients`.")
        if register and not recipient:
            raise usage_error(
                "`register` records who gets a copy. Give `recipients` or `recipient`."
            )
        sources = sources_to_mark(session, paths)
        destination = Destination(options["output"], sources)
        if destination.extension in ("png", "jpg", "webp", "tif"):
            session.fields["format"] = session.fields["format"] or destination.extension
        registering = None
        if register:
            from spreadmark_service.cli._sending import Registering  # slow to load

            registering = Registering(session, sources, [recipient])
        request = registering.request if registering else marking(session, sources)

        def work(source: InputFile, image: bytes, progress: Progress) -> MarkedFile:
            # A folder that is marked again after an interruption passes quickly over what is done.
            asked = None if is_document(image) else request.format
            likely = asked or extension_of(source.name, written=True)
            if likely and session.output != STANDARD_STREAM:
                session.outputs.check(destination.path(source, likely))
            if registering:
                return registering.copy(source, image, progress)
            return request.model_copy(update={"image": image}).run(session.settings, progress)

        def finish(source: InputFile, marked: MarkedFile) -> None:
            output = session.save(destination.path(source, marked.extension), marked.body)
            count = marked.pictures_marked
            is_in_document = photo.Notice.TEXT_NOT_MARKED in marked.notices
            pictures = f"{count:,} picture{'s' * (count != 1)} marked, " * is_in_document
            session.console.result(
                {"input": source.path, "output": output, **marked.record()},
                f"{source.path} -> {output} ({pictures}PSNR {marked.psnr:.1f} dB, "
                f"margin {marked.margin_db:.1f} dB){under_key(marked.key_name)}",
            )
            remark_on_notices(session.console, source, marked.notices)

        run_batch(session, sources, work, finish, jobs=jobs, verb="marked", advise=advice_on)


def sources_to_mark(session: Session, paths: Sequence[str]) -> list[InputFile]:
    """List the files, but for a folder's that are ours: this run's key and list, and manifests."""
    return [
        one
        for one in find_sources(paths, output=session.output)
        if not (one.in_folder and (one.name.name in _OURS or session.outputs.is_input(one.path)))
    ]


def advice_on(reason: str) -> str:
    """Say what to do about a file that was passed over, and so would go out unmarked."""
    way_out = next((words for kind, words in _ADVICE.items() if kind in reason), _ANY_OTHER)
    return f"It was not marked. {way_out}, or move it out of the folder."


def marking(session: Session, sources: Sequence[InputFile]) -> PhotoEmbedRequest:
    """Return the request with no image yet, and count the photos among the inputs."""
    request = session.operation(PhotoEmbedRequest, image=b"")
    check_message(session, request)
    for source in sources:
        session.outputs.protect(source.path)
    return request


def check_message(session: Session, request: MarkRequest) -> None:
    """Refuse once, of a request with no image yet, what every photo would fail on."""
    try:
        with contextlib.suppress(UnsupportedImageError):
            request.check(session.settings)
    except InvalidValueError as error:
        raise usage_error(error.detail) from None


def under_key(name: str | None) -> str:
    """Return the words that say which named key was used, if one was."""
    return f" under the key {name}" if name else ""


def remark_on_notices(console: Console, source: InputFile, codes: Sequence[str]) -> None:
    """Tell people what a photo's copy has lost. JSON has the codes."""
    sentences = {notice.value: notice.sentence for notice in photo.Notice}
    for code in codes:
        console.note(f"Note: {source.path}: {sentences.get(code, code)}")
