"""Slips in `SPREADMARK_*` variables that would otherwise pass in silence.

Every command calls this as it starts, so it imports nothing heavy. `settings` reads the values.
As a program, it checks the names in a .env file, of which compose passes on only those it knows.
"""

import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path

PREFIX = "SPREADMARK_"
NAMES = (
    "DATA_DIR",
    "DATABASE_URL",
    "STORAGE_URL",
    "API_TOKEN",
    "TOKENS_FILE",
    "KEY",
    "KEYS_FILE",
    "PUBLIC_CHECK",
    "ORIGINALS",
    "LOG_LEVEL",
    "THREADS",
    "ROOT_PATH",
    "ALLOWED_ORIGINS",
    "ALLOWED_HOSTS",
    "ALLOW_ANONYMOUS",
    "MAX_REQUEST_BYTES",
    "MAX_PIXELS",
    "MAX_CONCURRENT_REQUESTS",
    "MAX_WAITING_REQUESTS",
    "MAX_DIRECT_SECONDS",
    "MAX_SIMULATION_SECONDS",
    "MAX_RESEARCH_MEMORY",
    "MAX_QUEUED_JOBS",
    "MAX_STORED_BYTES",
    "MAX_PREPARED_BYTES",
    "MAX_CHECK_BYTES",
    "MAX_CHECK_PIXELS",
    "MAX_CHECKS_PER_MINUTE",
    "UPLOAD_TIMEOUT_SECONDS",
    "JOB_TIMEOUT_SECONDS",
    "JOB_RETENTION_SECONDS",
    "WORKER_TIMEOUT_SECONDS",
    "SHUTDOWN_SECONDS",
)
"""The fields of `Settings`, which takes too long to import here. A test holds the two together."""

# Tests, benchmarks and the examples read these.
_NOT_SETTINGS = ("TEST_DATA", "PEERS_PYTHON", "URL")
# What Kubernetes sets for a Service named spreadmark or spreadmark-*, as NAME=value.
_KUBERNETES = (
    r"(\w+_)?((SERVICE_HOST|SERVICE_PORT(_\w+)?|PORT_\d+_(TCP|UDP|SCTP)(_PROTO|_PORT|_ADDR)?)="
    r"|PORT=(tcp|udp|sctp)://)"
)
_ASSIGNMENT = r"(?m)^[ \t]*(?:export[ \t]+)?(\w+)[ \t]*[=:][ \t]*(.*)"
# How alike two prefixes must be, from 0 to 1. This lets two letters of ours be wrong.
_ALIKE_PREFIX = 0.8


def misspelt(environment: Mapping[str, str] = os.environ) -> list[str]:
    """Return a sentence for each variable that looks meant for us, and is no setting.

    No sentence quotes a value, which may be a secret.
    """
    found = (_misspelt(name, value) for name, value in sorted(environment.items()) if value)
    return [sentence for sentence in found if sentence]


def slips(environment: Mapping[str, str] = os.environ) -> list[str]:
    """Return a sentence for each variable that is being ignored: misspelt, or a bad THREADS."""
    return misspelt(environment) + [
        f"{name} must be a whole number above 0, such as 2. Using every core instead."
        for name, value in environment.items()
        if name.upper() == f"{PREFIX}THREADS" and value and not is_count(value)
    ]


def is_count(value: str) -> bool:
    """Return whether a variable's value is a whole number above 0."""
    return re.fullmatch(r"\s*0*[1-9][0-9]{0,8}\s*", value) is not None


def _misspelt(variable: str, value: str) -> str | None:
    head, _, name = variable.upper().partition("_")
    if f"{head}_" != PREFIX:
        if name not in NAMES or not _closest(f"{head}_", (PREFIX,), _ALIKE_PREFIX):
            return None
        meant: str | None = name
    elif name in NAMES + _NOT_SETTINGS or re.match(_KUBERNETES, f"{name}={value}"):
        return None
    else:
        meant = _closest(name, NAMES)
    hint = f" Did you mean {PREFIX}{meant}?" if meant else " Unset it."
    return f"{ascii(variable)[1:-1]} is not a setting.{hint}"


def _closest(word: str, known: tuple[str, ...], likeness: float = 0.6) -> str | None:
    import difflib  # only once something is amiss

    return next(iter(difflib.get_close_matches(word, known, 1, likeness)), None)


if __name__ == "__main__" and (file := Path(sys.argv[1])).is_file():
    assigned = re.findall(_ASSIGNMENT, file.read_text("utf-8-sig", errors="replace"))
    sys.exit("\n".join(misspelt(dict(assigned))) or None)
