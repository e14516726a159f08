"""The file of tokens. It holds their digests, so reading it gives nobody a token.

[web]
sha256 = "…"
rights = ["mark"]
"""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path

from spreadmark_service.credentials.document import NAME_RULE, Document, is_name

RIGHTS = ("mark", "read", "trace", "manage", "research", "metrics")


@dataclass(frozen=True)
class Caller:
    """Who sent a request, and what they may do."""

    name: str | None
    """For the log. None where the service asks for no token."""
    owner: str | None
    """Whose jobs these are. A token's name, so that its jobs outlive a change of the token."""
    rights: frozenset[str] = frozenset(RIGHTS)


def digest(token: bytes) -> str:
    return hashlib.sha256(token).hexdigest()


class TokensFile:
    def __init__(self, path: str | Path) -> None:
        document = Document(path)
        # An empty file may be a secret that failed to mount, and must not open the service.
        if not document.values:
            raise document.fault("there are no tokens. `spreadmark new-token` makes one")
        self.callers: dict[str, Caller] = {}
        """By the digest of their token."""
        for name in document.values:
            _check_entry(document, name)
            sha256 = _digest_in(document, name)
            if sha256 in self.callers:
                raise document.fault("an earlier token has the same digest", name, "sha256")
            self.callers[sha256] = Caller(name, name, _rights_in(document, name))


def _check_entry(document: Document, name: str) -> None:
    entry = document.values[name]
    if not isinstance(entry, dict):
        raise document.fault("expected a token's name in brackets, as in [web]", name)
    if not is_name(name):
        raise document.fault(NAME_RULE, name)
    for field, value in entry.items():
        if isinstance(value, dict):
            raise document.fault('put a name with a dot in quotes, as in ["web.eu"]', name, field)
        if field not in ("sha256", "rights"):
            raise document.fault("a token has only `sha256` and `rights`", name, field)
    for field in ("sha256", "rights"):
        if field not in entry:
            raise document.fault(f"this token has no `{field}`", name)


def _digest_in(document: Document, name: str) -> str:
    sha256 = document.values[name]["sha256"]
    if not isinstance(sha256, str) or not re.fullmatch("[0-9a-fA-F]{64}", sha256):
        problem = "`sha256` is the token's digest in 64 hexadecimal digits, not the token itself"
        raise document.fault(problem, name, "sha256")
    if sha256.lower() == digest(b""):
        raise document.fault("this is the digest of an empty token", name, "sha256")
    return sha256.lower()


def _rights_in(document: Document, name: str) -> frozenset[str]:
    rights = document.values[name]["rights"]
    if not isinstance(rights, list) or not all(right in RIGHTS for right in rights):
        problem = f'`rights` is a list such as ["mark"], out of {", ".join(RIGHTS)}'
        raise document.fault(problem, name, "rights")
    return frozenset(rights)
