"""What scripts/try-container runs inside the image: serve, mark a photo in a job, and read it."""

import io
import json
import os
import subprocess
import time
from pathlib import Path

import httpx
import numpy as np
from PIL import Image

START_SECONDS = 600


def photo():
    blotches = np.random.default_rng(1).integers(40, 216, (60, 80, 3), np.uint8)
    file = io.BytesIO()
    Image.fromarray(blotches).resize((800, 600), Image.Resampling.BICUBIC).save(file, "JPEG")
    return file.getvalue()


def mark_and_read(client):
    deadline = time.monotonic() + START_SECONDS
    while not client.get("/readyz").is_success:
        assert time.monotonic() < deadline, "The service never became ready."
        time.sleep(0.2)
    client.get("/").raise_for_status()
    fields = {"key": "container", "text": "It works"}
    queued = client.post("/v1/jobs/photo-embed", data=fields, files={"image": photo()})
    job = queued.raise_for_status().headers["location"]
    client.get(job, params={"wait": 300})
    marked = client.get(f"{job}/result").raise_for_status().content
    reading = client.post("/v1/photos/decode", data={"key": "container"}, files={"image": marked})
    assert reading.json()["text"] == fields["text"], reading.text


def main():
    assert os.getuid() == 10001
    cache = Path(os.environ["NUMBA_CACHE_DIR"])
    kernels = set(cache.rglob("*"))
    command = ["spreadmark", "serve", "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as service:
        try:
            url = next(json.loads(line)["url"] for line in service.stderr if '"url"' in line)
            with httpx.Client(base_url=url, timeout=START_SECONDS, trust_env=False) as client:
                mark_and_read(client)
        finally:
            service.terminate()
            print(service.stderr.read())
    assert service.returncode == 0
    assert set(cache.rglob("*")) == kernels, "The image lacked some compiled kernels."
    print("The image served, marked and read a photo as user 10001.")


if __name__ == "__main__":
    main()
