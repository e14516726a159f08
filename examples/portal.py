"""Mark each download in a portal, with a token that can do nothing else.

SPREADMARK_URL=http://127.0.0.1:8000 PORTAL_TOKEN=… python portal.py photo.jpg ada@example.com
"""

import os
import sys
import time
from pathlib import Path
from typing import Any

import httpx

spreadmark = httpx.Client(
    base_url=os.environ["SPREADMARK_URL"],
    headers={"Authorization": f"Bearer {os.environ['PORTAL_TOKEN']}"},
    timeout=90,
)


def post(path: str, retries: int = 2, **fields: Any) -> httpx.Response:
    """If this raises, never serve the original."""
    reply = spreadmark.post(path, files=fields)
    if reply.status_code in (429, 503) and retries:
        time.sleep(int(reply.headers.get("Retry-After", 1)))
        return post(path, retries - 1, **fields)
    if not reply.is_success:
        raise RuntimeError(reply.text)
    return reply


photo, user = Path(sys.argv[1]), sys.argv[2]
# Once for each photo: store this id.
asset = post("/v1/assets", image=(photo.name, photo.read_bytes())).json()["id"]
# At each download.
copy = post(f"/v1/assets/{asset}/copies", recipient=(None, user))
if "mark_is_frail" in copy.headers.get("Watermark-Notices", ""):
    # An everyday JPEG could lose the invisible mark of this photo.
    copy = post(f"/v1/assets/{asset}/copies", recipient=(None, user), strength=(None, "robust"))
Path("download").write_bytes(copy.content)
print("./download is", copy.headers["Content-Type"])
