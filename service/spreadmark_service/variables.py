"""Slips in `SPREADMARK_*` variables that would otherwise pass in silence.

Every command calls this as it starts, so it imports nothing heavy. `settings` reads the values.
"""

import os
import re
from collections.abc import Mapping

PREFIX = "SPREADMARK_"
NAMES = (
    "DATA_DIR",
    "DATABASE_URL",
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
    "MAX_REQUEST_BYTES",
    "MAX_PIXELS",
    "MAX_CONCURRENT_REQUESTS",
    "MAX_WAITING_REQUESTS",
    "MAX_DIRECT_SECONDS",
    "MAX_SIMULATION_SECONDS",
    "MAX_QUEUED_JOBS",
    "MAX_STORED_BYTES",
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

# Tests and benchmarks read the first two. Kubernetes sets the rest for a Service of our name.
_NOT_SETTINGS = r"TEST_DATA|PEERS_PYTHON|(\w+_)?(SERVICE_HOST|SERVICE_PORT\w*|PORT_\d+_TCP\w*)"
# How alike two prefixes must be, from 0 to 1. This lets two letters of ours be wrong.
_ALIKE_PREFIX = 0.8


def slips(environment: Mapping[str, str] = os.environ) -> list[str]:
    """Return a sentence for each variable that looks meant for us, and is being ignored.

    No sentence quotes a value, which may be a secret.
    """
    found = (_slip(name, value) for name, value in sorted(environment.items()) if value)
    return [sentence for sentence in found if sentence]


def is_count(value: str) -> bool:
    """Return whether a variable's value is a whole number above 0."""
    return re.fullmatch(r"\s*0*[1-9][0-9]{0,8}\s*", value) is not None


def _slip(variable: str, value: str) -> str | None:
    head, _, name = variable.upper().partition("_")
    if f"{head}_" != PREFIX:
        if name not in NAMES or not _closest(f"{head}_", (PREFIX,), _ALIKE_PREFIX):
            return None
        meant: str | None = name
    elif name == "THREADS" and not is_count(value):
        return f"{variable} must be a whole number above 0, such as 2. Using every core instead."
    elif name in NAMES or re.fullmatch(_NOT_SETTINGS, name) or value.startswith("tcp://"):
        return None
    else:
        meant = _closest(name, NAMES)
    hint = f" Did you mean {PREFIX}{meant}?" if meant else ""
    return f"{ascii(variable)[1:-1]} is not a setting, and is ignored.{hint}"


def _closest(word: str, known: tuple[str, ...], likeness: float = 0.6) -> str | None:
    import difflib  # only once something is amiss

    return next(iter(difflib.get_close_matches(word, known, 1, likeness)), None)
