"""The work of `mark --recipients`: a copy of each photo for each person."""

import contextlib
import functools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from spreadmark import SpreadmarkError, copies
from spreadmark_service.cli._batch import run_batch
from spreadmark_service.cli._console import Console
from spreadmark_service.cli._destination import require_folder
from spreadmark_service.cli._marking import (
    advice_on,
    marking,
    remark_on_notices,
    sources_to_mark,
    under_key,
)
from spreadmark_service.cli._outputs import is_same
from spreadmark_service.cli._recipient_option import take_recipients
from spreadmark_service.cli._session import Session, running, usage_error
from spreadmark_service.cli._sources import InputFile, is_folder
from spreadmark_service.operations.base import Progress
from spreadmark_service.operations.photos import PhotoEmbedRequest

_Outcomes = list[copies.Copy | copies.Failure]


def mark_copies(
    paths: Sequence[str], jobs: int | None, options: dict[str, Any], *, register: bool
) -> None:
    with running(options) as session, session.attempt(None):
        if any(session.fields[name] for name in ("text", "payload_hex", "recipient")):
            raise usage_error("With `recipients`, leave out `text`, `payload_hex` and `recipient`.")
        session.outputs.protect(options["recipients"])
        sources = sources_to_mark(session, paths)
        require_folder(options["output"], sources, "copies")
        _require_own_places(paths, sources, options["output"])
        listed = take_recipients(session, to_mark=True, with_twins=register)
        people, registering = (*listed.recipients, *listed.twins), None
        session.fields["recipient"] = people[0]
        if register:
            from spreadmark_service.cli._sending import Registering  # slow to load

            registering = Registering(session, sources, people)
        request = registering.request if registering else marking(session, sources)
        for remark in listed.remarks:
            session.console.remark(remark)
        with _folder(session, request, sources, listed.twins, options["force"]) as folder:

            def work(source: InputFile, image: bytes, progress: Progress) -> _Outcomes:
                add = functools.partial(
                    folder.add,
                    image,
                    people,
                    name=source.name,
                    input=source.path,
                    progress=progress,
                )
                if registering is None:
                    return add()
                with registering.sender(source, image, progress) as sender:
                    return add(sender=sender)

            def finish(source: InputFile, outcomes: _Outcomes) -> None:
                _report(session.console, folder.path, request.key_name, source, outcomes)

            run_batch(
                session,
                sources,
                work,
                finish,
                jobs=jobs,
                verb="copies in place",
                copies_each=len(people),
                advise=advice_on,
            )


def _require_own_places(paths: Sequence[str], sources: Sequence[InputFile], output: str) -> None:
    """Refuse a run whose copies would take each other's places, or be marked in the next one."""
    if is_folder(output) and any(is_folder(p) and is_same(Path(p), Path(output)) for p in paths):
        raise usage_error("The photos' folder cannot be the `output`. A folder within it can.")
    first: dict[Path, str] = {}
    for source in sources:
        if (other := first.setdefault(source.name, source.path)) != source.path:
            raise usage_error(
                f"{other} and {source.path} would have the same name in a recipient's folder. "
                "Rename one, or give the folder that holds both."
            )


@contextlib.contextmanager
def _folder(
    session: Session,
    request: PhotoEmbedRequest,
    sources: Sequence[InputFile],
    twins: Sequence[str],
    force: bool,
) -> Iterator[copies.Folder]:
    try:
        with copies.Folder(
            session.output or "",
            names=[source.name for source in sources],
            twins=twins,
            force=force,
            guard=lambda path: session.outputs.check(path, replace=True),
            max_pixels=session.settings.max_pixels,
            **request.arguments("image", "recipient"),
        ) as folder:
            yield folder
    except SpreadmarkError as error:
        raise _in_our_words(error) from None


def _report(
    console: Console, folder: Path, key_name: str | None, source: InputFile, outcomes: _Outcomes
) -> None:
    """Print a record for each copy, but for people only a line for each photo and failure."""
    done = []
    for copy in outcomes:
        if isinstance(copy, copies.Failure):
            console.failure(source.path, _in_our_words(copy.error), recipient=copy.recipient)
            continue
        done.append(copy)
        console.result(
            {"input": copy.input, "recipient": copy.recipient, "output": str(folder / copy.output)}
            | {"sha256": copy.sha256, "new": copy.new, "notices": list(copy.notices)}
            | ({"key_name": key_name} if key_name else {})
        )
    if done:
        kept = sum(not copy.new for copy in done)
        console.say(
            f"{source.path} -> {len(done):,} {'copy' if len(done) == 1 else 'copies'}"
            + (f" ({kept:,} there already)" if kept else "")
            + f"{under_key(key_name)}, listed in {folder / copies.MANIFEST}"
        )
        codes = dict.fromkeys(code for copy in done for code in copy.notices)
        remark_on_notices(console, source, list(codes))


def _in_our_words(error: SpreadmarkError) -> SpreadmarkError:
    return type(error)(error.detail.replace("`force`", "--force"), error.code)
