"""The work of `mark --recipients`: a copy of each photo for each person."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from spreadmark import SpreadmarkError
from spreadmark_service.cli._batch import run_batch
from spreadmark_service.cli._console import Record, some_of
from spreadmark_service.cli._delivery import MANIFEST, Delivery, Receipt, digest, holds
from spreadmark_service.cli._destination import Destination
from spreadmark_service.cli._folder_names import folder_name
from spreadmark_service.cli._marking import marking, remark_on_notices
from spreadmark_service.cli._recipient_option import take_recipients
from spreadmark_service.cli._session import Session, extension_in, facts_in, running, usage_error
from spreadmark_service.cli._sources import Source, find_sources, is_folder
from spreadmark_service.operations.base import Progress, Reply
from spreadmark_service.operations.photos import PhotoEmbedRequest


class _Outcome(NamedTuple):
    record: Record
    error: SpreadmarkError | None = None


def mark_copies(paths: Sequence[str], jobs: int | None, options: dict[str, Any]) -> None:
    with running(options) as session:
        if any(session.fields[name] for name in ("text", "payload_hex", "recipient")):
            raise usage_error("With `recipients`, leave out `text`, `payload_hex` and `recipient`.")
        sources = find_sources(paths, output=options["output"])
        destination = Destination(options["output"], sources, many_copies=True)
        _require_own_places(paths, sources, options["output"])
        listed = take_recipients(session)
        if listed.duplicates:
            raise usage_error(
                f"`recipients`: {some_of(listed.duplicates, 20, '; ')}. Their copies could not be "
                "told apart, so list each recipient once."
            )
        session.fields["recipient"] = listed.names[0]
        request = marking(session, sources)
        for remark in listed.remarks:
            session.console.remark(remark)
        with session.attempt(None):
            delivery = Delivery(Path(options["output"]), session.outputs, request)
            copier = _Copier(session, request, listed.names, destination, delivery)
            try:
                run_batch(
                    session,
                    sources,
                    copier.work,
                    copier.report,
                    jobs=jobs,
                    verb="copies in place",
                    copies_each=len(listed.names),
                )
            finally:
                delivery.write_manifest()


def _require_own_places(paths: Sequence[str], sources: Sequence[Source], output: str) -> None:
    """Refuse a run whose copies would take each other's places, or be marked in the next one."""
    if is_folder(output) and any(is_folder(p) and Path(p).samefile(output) for p in paths):
        raise usage_error("The photos' folder cannot be the `output`. A folder within it can.")
    first: dict[Path, str] = {}
    for source in sources:
        if (other := first.setdefault(source.name, source.path)) != source.path:
            raise usage_error(
                f"{other} and {source.path} would have the same name in a recipient's folder. "
                "Rename one, or give the folder that holds both."
            )


class _Copier:
    def __init__(
        self,
        session: Session,
        request: PhotoEmbedRequest,
        names: Sequence[str],
        destination: Destination,
        delivery: Delivery,
    ) -> None:
        self._session = session
        self._request = request
        self._folders = {name: folder_name(name) for name in names}
        self._destination = destination
        self._delivery = delivery

    def work(self, source: Source, image: bytes, progress: Progress) -> list[_Outcome]:
        """Make the copies of one photo that are missing, and return how each recipient fared."""
        outcomes: dict[str, _Outcome] = {}
        photo_digest = digest(image)
        orders = {name: self._delivery.order(photo_digest, name) for name in self._folders}

        def settle(name: str, outcome: _Outcome) -> None:
            outcomes[name] = outcome
            progress(len(outcomes) / len(orders))

        for name, order in orders.items():
            for receipt in self._delivery.receipts_for(order):
                if holds(self._path(source, name, receipt), receipt):
                    settle(name, self._entered(source, name, receipt, is_new=False))
                    break
        missing = [name for name in orders if name not in outcomes]
        if missing:
            request = self._request.model_copy(update={"image": image})
            replies = request.run_for_each(missing, self._session.settings)
            for name in missing:
                settle(name, self._made(source, name, orders[name], replies.__next__))
        return [outcomes[name] for name in orders]

    def report(self, source: Source, outcomes: list[_Outcome]) -> None:
        """Print a record for each copy, but for people only a line for each photo and failure."""
        console = self._session.console
        done = [record for record, error in outcomes if error is None]
        for record, error in outcomes:
            if error is None:
                console.result(record)
            else:
                console.failure(source.path, error, recipient=record["recipient"])
        if done:
            kept = sum(not record["new"] for record in done)
            console.say(
                f"{source.path} -> {len(done):,} {'copy' if len(done) == 1 else 'copies'}"
                + (f" ({kept:,} there already)" if kept else "")
                + f", listed in {self._delivery.folder / MANIFEST}"
            )
            remark_on_notices(console, source, done[0]["notices"])

    def _made(self, source: Source, name: str, order: str, make: Callable[[], Reply]) -> _Outcome:
        try:
            reply = make()
            notices = facts_in(reply).get("notices", [])
            receipt = Receipt(order, extension_in(reply), digest(reply.body), notices)
            is_new = self._delivery.save(self._path(source, name, receipt), reply.body, receipt)
        except SpreadmarkError as error:
            return _Outcome({"recipient": name}, error.with_traceback(None))
        return self._entered(source, name, receipt, is_new=is_new)

    def _entered(self, source: Source, name: str, receipt: Receipt, *, is_new: bool) -> _Outcome:
        path = self._path(source, name, receipt)
        self._session.outputs.claim(path)
        self._delivery.enter(name, source.path, path, receipt.sha256)
        names = {"input": source.path, "recipient": name, "output": str(path)}
        return _Outcome(
            names | {"sha256": receipt.sha256, "new": is_new, "notices": receipt.notices}
        )

    def _path(self, source: Source, name: str, receipt: Receipt) -> Path:
        return self._destination.path(source, receipt.extension, within=self._folders[name])
