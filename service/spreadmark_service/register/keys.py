"""The keys that the register marks under: the operator's, or else one that it makes and keeps."""

from typing import NamedTuple

from spreadmark import photo
from spreadmark_service.credentials.keys import chosen_keys
from spreadmark_service.database import Database
from spreadmark_service.problems import ServiceError
from spreadmark_service.settings import Settings

_OWN = "SELECT value FROM spreadmark_values WHERE name = 'key'"


class Key(NamedTuple):
    secret: str
    name: str | None

    @property
    def id(self) -> str:
        """A fingerprint, which outlasts a change of the key's name."""
        return photo.recipient_id("the register's fingerprint", self.secret).hex()

    def __repr__(self) -> str:
        return f"Key(name={self.name!r})"


class Keyring:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database, self._named = database, settings.named_keys
        self._given = [Key(secret, name) for name, secret in settings.named_keys.items()]
        if settings.key:  # beside named keys it is never current, but its copies are still traced
            self._given.append(Key(settings.key.get_secret_value(), None))

    def at_hand(self) -> dict[str, Key]:
        """Return every key by its id, the current one first."""
        own = [Key(secret, None) for (secret,) in self._database.read(_OWN)]
        keys: dict[str, Key] = {}
        for key in (*self._given, *own):
            keys.setdefault(key.id, key)
        return keys

    def current(self) -> Key:
        while not (keys := self.at_hand()):
            # Under a new key, somebody's copy would pass for a master, and people get second marks.
            if self._database.read("SELECT 1 FROM spreadmark_keys LIMIT 1") and not self.at_hand():
                detail = (
                    "The register's copies were marked under a key that is not set here. Set "
                    "SPREADMARK_KEY or SPREADMARK_KEYS_FILE as the service had it."
                )
                raise ServiceError(422, "missing_key", detail)
            self._database.add_secret("key")
        return next(iter(keys.values()))

    def named(self, name: str) -> Key:
        return Key(chosen_keys(self._named, name)[name], name)

    def used(self) -> list[Key]:
        """Return those at hand that have marked a copy."""
        ids = {id for (id,) in self._database.read("SELECT id FROM spreadmark_keys")}
        return [key for id, key in self.at_hand().items() if id in ids]
