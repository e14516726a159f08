"""`mark --register`: each photo becomes an asset, and each copy is recorded before it is saved."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from spreadmark import SpreadmarkError, photo
from spreadmark_service.cli._marking import marking
from spreadmark_service.cli._register_access import in_plain_words, open_register
from spreadmark_service.cli._session import Session, usage_error
from spreadmark_service.cli._sources import InputFile
from spreadmark_service.credentials.keys import chosen_keys
from spreadmark_service.operations.assets import AssetRequest, storable
from spreadmark_service.operations.base import Progress
from spreadmark_service.operations.fields import NamedFile
from spreadmark_service.operations.photos import MarkedFile
from spreadmark_service.problems import ServiceError
from spreadmark_service.register.ledger import Order
from spreadmark_service.register.models import Options
from spreadmark_service.register.register import Register


class Registering:
    """Checks the command line, and only then opens the register. Threads share it."""

    def __init__(
        self, session: Session, sources: Sequence[InputFile], recipients: Sequence[str]
    ) -> None:
        fields, self._settings = session.fields, session.settings
        if fields.get("key"):
            raise usage_error(
                "The service would not have the key of `key_file`, so it could not trace these "
                "copies. With `register`, leave it out, or give a `key_name` of "
                "SPREADMARK_KEYS_FILE."
            )
        key_name = fields.pop("key_name")
        try:
            chosen_keys(self._settings.named_keys, key_name)
            for recipient in recipients:
                photo.check_recipient(storable(recipient))
        except ServiceError as error:
            raise usage_error(error.problem.detail) from None
        except (SpreadmarkError, ValueError) as error:
            raise usage_error(f"A recipient cannot be recorded: {error}") from None
        # The register chooses the real key. This one keeps a folder's receipts apart from others.
        fields["key"] = f"the register's key {key_name or ''}"
        fields["strength"] = fields["strength"] or (None if fields["psnr"] else "invisible")
        self.request = marking(session, sources).model_copy(update={"key_name": key_name})
        self._register = open_register(session)
        with in_plain_words():
            self._refuse_stray_key()
        if self._settings.key or self._settings.keys_file:
            name = "SPREADMARK_KEYS_FILE" if self._settings.keys_file else "SPREADMARK_KEY"
            session.console.remark(f"{name} is set, so whatever traces these copies needs it too.")

    @contextlib.contextmanager
    def sender(self, source: InputFile, image: bytes, progress: Progress) -> Iterator["Sender"]:
        """Keep a photo as an asset. An outage in the block fails the photo once."""
        keeping = AssetRequest.model_construct(image=NamedFile(source.name.as_posix(), image))
        options = Options(*(getattr(self.request, name) for name in Options._fields))
        with in_plain_words():
            asset = keeping.run(self._settings, progress).id
            yield Sender(self._register, Order(asset, "", options, key_name=self.request.key_name))

    def copy(self, source: InputFile, image: bytes, progress: Progress) -> MarkedFile:
        """Return the one recipient's copy."""
        with self.sender(source, image, progress) as sender:
            order = sender.order._replace(recipient=self.request.recipient or "")
            sent = self._register.send(order)
        return MarkedFile.of(sent.file, key_name=sent.key_name)

    def _refuse_stray_key(self) -> None:
        """A shell may hold SPREADMARK_KEY for other work, and the service not."""
        if self._settings.key is None or self._settings.keys_file:
            return
        used = (key.secret for key in self._register.secrets())
        is_new = self._settings.key.get_secret_value() not in used
        if is_new and self._register.ledger.page(None, None, 1, None).rows:
            raise usage_error(
                "The register's copies have another key than SPREADMARK_KEY, so the service might "
                "not trace these. Unset it, or set it as the service has it. To change keys, give "
                "both the same SPREADMARK_KEYS_FILE."
            )


@dataclass(frozen=True)
class Sender:
    """A `copies.Sender` of one asset."""

    register: Register
    order: Order

    def send(self, recipient: str) -> "photo.MarkedPhoto":
        return self.register.send(self.order._replace(recipient=recipient)).file

    def has_sent(self, recipient: str, sha256: str) -> bool:
        sent = self.register.ledger.each(self.order.asset, recipient)
        return any(copy.sha256 == sha256 for copy in sent)
