"""What the register does: keep a master, send a copy, answer a trace, and erase."""

import functools
import hashlib
import threading
import weakref
from collections.abc import Mapping
from typing import NamedTuple

from spreadmark import photo
from spreadmark_service.database import database_for
from spreadmark_service.database.storage import Storage
from spreadmark_service.problems import ServiceError
from spreadmark_service.register.assets import Assets
from spreadmark_service.register.keys import Key, Keyring
from spreadmark_service.register.ledger import Ledger, Order
from spreadmark_service.register.masters import Masters
from spreadmark_service.register.models import Asset, Options
from spreadmark_service.settings import Settings


class Sent(NamedTuple):
    id: str
    file: "photo.MarkedPhoto"
    key_name: str | None


class Register:
    """Blocking calls, safe on any thread. They raise `UNAVAILABLE` in an outage.

    It is a `photo.Ledger`.
    """

    def __init__(self, settings: Settings) -> None:
        self.database, self._max_pixels = database_for(settings), settings.max_pixels
        self.assets = Assets(self.database, Storage(settings, self.database), settings.max_pixels)
        self.ledger = Ledger(self.database)
        self._keys = Keyring(self.database, settings)
        self._masters = Masters(settings.max_prepared_bytes)

    def keep(self, file: bytes, name: str) -> Asset:
        """Make an asset of a file, unless it is one, cannot be marked, or is somebody's copy."""
        sha256 = hashlib.sha256(file).hexdigest()
        if known := self.assets.with_digest(sha256):
            self.assets.mend(known.id, file)
            return known
        key = self._keys.current()
        master = self._prepared(file, key, Options())
        for other in self._keys.used():
            if other != key and photo.decode(file, key=other.secret, max_pixels=self._max_pixels):
                detail = "The image carries a mark under an earlier key. Send the original."
                raise ServiceError(422, "already_marked", detail)
        asset = self.assets.add(file, sha256, name)
        self._masters.keep((asset.id, key.id, Options()), master)
        return asset

    def send(self, order: Order) -> Sent:
        """Return a copy, whose row is committed by then."""

        @functools.cache
        def master_under(key: Key) -> "photo.Master":
            return self._masters.get(
                (order.asset, key.id, order.options),
                lambda: self._prepared(self.assets.file(order.asset), key, order.options),
            )

        self.assets.name(order.asset)
        key = self._keys.named(order.key_name) if order.key_name else self._keys.current()
        while not (alias := self.ledger.alias(order.asset, order.recipient)):
            master_under(key)  # first, so that a copy that is refused leaves no name
            self.ledger.add_alias(order.asset, order.recipient, key)
        # A second mark could be averaged with the first, so a new current key is for new people.
        if alias.key_id != key.id and not order.key_name:
            key = self._keys.at_hand().get(alias.key_id, key)
        copy = master_under(key).copy_for(alias.alias)
        id = self.ledger.record(order, alias.alias, key, hashlib.sha256(copy.data).hexdigest())
        return Sent(id, copy, key.name)

    def erase_asset(self, id: str) -> None:
        self.assets.erase(id)
        self._masters.forget(id)
        self.database.scrub()
        self.database.shrink()

    def erase_person(self, recipient: str) -> bool:
        """Return whether the register knew them."""
        was_known = self.ledger.erase(recipient)
        self.database.scrub()
        return was_known

    def _prepared(self, file: bytes, key: Key, options: Options) -> "photo.Master":
        return photo.Master(file, key=key.secret, **options._asdict(), max_pixels=self._max_pixels)

    # For a trace

    def secrets(self) -> list[Key]:
        return self._keys.used()

    def sketches(self) -> Mapping[str, "photo.Sketch"]:
        return self.assets.sketches()

    def asset_of(self, recipient_id: bytes) -> str | None:
        sql = "SELECT asset FROM spreadmark_ledger WHERE mark = :mark LIMIT 1"
        return next((id for (id,) in self.database.read(sql, mark=recipient_id.hex())), None)

    def asset(self, id: str) -> "photo.Asset | None":
        try:
            name, file = self.assets.name(id), self.assets.file(id)
        except ServiceError:
            return None
        ours = "FROM spreadmark_ledger WHERE asset = :id"
        ways = self.database.read(f"SELECT DISTINCT format, max_side, key_id {ours}", id=id)
        people = self.database.read(
            "SELECT alias, recipient FROM spreadmark_aliases WHERE asset = :id "
            f"AND alias IN (SELECT alias {ours})",
            id=id,
        )
        return photo.Asset(
            name,
            file,
            [(way.format, way.max_side) for way in ways],
            {person.alias: person.recipient for person in people},
            is_whole={way.key_id for way in ways} <= self._keys.at_hand().keys(),
        )


_registers: dict[int, Register] = {}
_opening = threading.Lock()


def register_of(settings: Settings) -> Register:
    """Return the one register that a process has for these settings."""
    with _opening:
        if id(settings) not in _registers:
            _registers[id(settings)] = Register(settings)
            weakref.finalize(settings, _registers.pop, id(settings))
        return _registers[id(settings)]
