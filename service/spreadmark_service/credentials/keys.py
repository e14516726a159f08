"""The file of named keys.

current = "2027"
[keys]
2026 = "…"
2027 = "…"
"""

import unicodedata
from pathlib import Path

from spreadmark_service.credentials.document import NAME_RULE, Document, is_name
from spreadmark_service.problems import ServiceError


class KeysFile:
    def __init__(self, path: str | Path) -> None:
        document = Document(path)
        for name in document.values:
            if name not in ("current", "keys"):
                raise document.fault("expected `current`, or [keys] with the keys under it", name)
        keys = _keys_in(document)
        current = _current_in(document, keys)
        self.secrets = {current: keys[current]} | dict(reversed(keys.items()))
        """By name, in the order to try them: the current one, then from the last line up."""


def _keys_in(document: Document) -> dict[str, str]:
    keys = document.values.get("keys")
    if not isinstance(keys, dict) or not keys:
        where = () if keys is None else ("keys",)
        raise document.fault("there are no keys. `spreadmark new-key` makes one", *where)
    seen = set()
    for name, secret in keys.items():
        if problem := _problem_with(name, secret):
            raise document.fault(problem, "keys", name)
        # The engine takes a key to be the same however its accents are composed.
        if (composed := unicodedata.normalize("NFC", secret)) in seen:
            raise document.fault("an earlier line has the same key", "keys", name)
        seen.add(composed)
    return keys


def _problem_with(name: str, secret: object) -> str | None:
    if name == "current":
        return "`current` belongs above [keys]"
    if isinstance(secret, dict):
        return 'write a key as NAME = "KEY", with the name in quotes if it has a dot'
    if not is_name(name):
        return NAME_RULE
    if not isinstance(secret, str) or not secret:
        return "a key is some text in quotes"
    return None


def _current_in(document: Document, keys: dict[str, str]) -> str:
    if "current" not in document.values:
        raise document.fault('say which key marks, as current = "NAME" above [keys]', "keys")
    current = str(document.values["current"])  # a year needs no quotes
    if current not in keys:
        raise document.fault("`current` is not the name of any key under [keys]", "current")
    return current


def chosen_keys(keys: dict[str, str], name: str | None) -> dict[str, str]:
    """Return the key with this name, or with none all of them."""
    if name is None:
        return keys
    if name in keys:
        return {name: keys[name]}
    # The name is not quoted: it may be a key, sent in the wrong field.
    known = f"The names are {', '.join(keys)}." if keys else "SPREADMARK_KEYS_FILE is not set."
    raise ServiceError(422, "unknown_key_name", f"`key_name`: no key has that name. {known}")
