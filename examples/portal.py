"""Mark each download in a portal, with a token that can do nothing else.

SPREADMARK_URL=http://127.0.0.1:8000 PORTAL_TOKEN=… python portal.py photo.jpg ada@example.com
"""

import os
import sys
import time
from pathlib import Path

import httpx

TRIES = 3
BUSY = (429, 503)

spreadmark = httpx.Client(
    base_url=os.environ["SPREADMARK_URL"],
    headers={"Authorization": f"Bearer {os.environ['PORTAL_TOKEN']}"},
    timeout=90,
)


def marked_download(photo: Path, user: str) -> tuple[bytes, str]:
    """Return a user's own copy and its media type. If this raises, never serve the original."""
    form = {"files": {"image": photo.read_bytes()}, "data": {"recipient": user}}
    for tries_left in reversed(range(TRIES)):
        reply = spreadmark.post("/v1/photos/embed", **form)
        if reply.status_code not in BUSY or not tries_left:
            break
        time.sleep(int(reply.headers.get("Retry-After", 1)))
    if not reply.is_success:
        raise RuntimeError(f"{photo} was not marked: {reply.text}")
    return reply.content, reply.headers["Content-Type"]


if __name__ == "__main__":
    copy, media_type = marked_download(Path(sys.argv[1]), sys.argv[2])
    print(Path("download").write_bytes(copy), "bytes of", media_type, "are in ./download")
