"""A deployment with named keys, and a token for each right."""

import functools
import hashlib

from spreadmark import photo as engine
from tests.service.calls import KEY_TRACE, photo

RIGHTS = ("mark", "read", "trace", "manage", "research", "metrics")
KEYS = {name: f"é-{KEY_TRACE}-{name}" for name in ("2026", "2027", "été 100%")}
HOLDERS = {right: [right] for right in RIGHTS} | {"idle": [], "staff": list(RIGHTS)}
TOKEN_TRACE = "token-that-must-never-show"


def token(name):
    return f"{TOKEN_TRACE}-{name}"


def bearer(name):
    return {"Authorization": f"Bearer {token(name)}"}


def keys_file(folder, current="2027", names=tuple(KEYS)):
    lines = [f'current = "{current}"', "[keys]", *(f'"{name}" = "{KEYS[name]}"' for name in names)]
    path = folder / "keys.toml"
    path.write_text("\n".join(lines), "utf-8")
    return path


def tokens_file(folder):
    path = folder / "tokens.toml"
    with path.open("w") as file:
        for name, rights in HOLDERS.items():
            sha256 = hashlib.sha256(token(name).encode()).hexdigest()
            print(f'[{name}]\nsha256 = "{sha256}"\nrights = {rights}', file=file)
    return path


@functools.cache
def marked_under(name):
    return engine.embed(photo(), key=KEYS[name], payload="order 7").data
