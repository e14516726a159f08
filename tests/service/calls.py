"""Short ways to call the API, and the inputs that tests share."""

import functools
import io
import struct
import zlib

import numpy as np
from prometheus_client.parser import text_string_to_metric_families

from spreadmark import binary
from tests.pictures import saved, scene
from tests.servers import eventually

KEY = "thé-key-that-must-never-show"
# The part of the key that no escaping would change.
KEY_TRACE = "key-that-must-never-show"
TEXT = "Grüße, 世界 ☃"
# A simulation that no test lets finish.
ENDLESS = {"rates": [0.5], "ebn0_db": [0], "trials": 10_000, "width": 256, "height": 256}
SLOW_SAMPLE = {"prior": "ising", "width": 700, "height": 700, "sweeps": 10_000}
# Every route that takes a file, with the least that it needs beside it.
FILE_ROUTES = {
    "binary/binarize": {},
    "binary/embed": {"key": KEY, "text": "a"},
    "binary/attack": {"sigma": 1},
    "binary/decode": {"key": KEY},
    "binary/restore": {},
    "binary/predict": {"sigma": 1},
    "natural/embed": {"key": KEY, "bits": "1"},
    "natural/decode": {"key": KEY},
    "natural/predict": {},
    "photos/embed": {"key": KEY, "text": "a"},
    "photos/decode": {"key": KEY},
    "photos/attack": {"blur": 1},
    "jobs/binary-decode": {"key": KEY},
    "jobs/natural-decode": {"key": KEY},
    "jobs/photo-embed": {"key": KEY, "text": "a"},
    "jobs/photo-decode": {"key": KEY},
    "jobs/robustness-report": {"key": KEY, "text": "a"},
}


def post(client, path, image=None, *, headers=None, **fields):
    """Send a form, in which bytes are files."""
    files = {name: value for name, value in {"image": image, **fields}.items() if value is not None}
    parts = {k: ("file", v) if isinstance(v, bytes) else (None, str(v)) for k, v in files.items()}
    return client.post(path, files=parts, headers=headers)


def ok(reply, status=200):
    assert reply.status_code == status, reply.text
    return reply


def problem(reply, status, code=None):
    """Check that a reply is this problem, and return its detail."""
    body = ok(reply, status).json()
    assert reply.headers["content-type"] == "application/problem+json"
    assert body.keys() == {"type", "title", "status", "code", "detail"}
    assert body["status"] == status
    assert code in (None, body["code"]), body
    assert KEY_TRACE not in reply.text
    return body["detail"]


def accepted(reply):
    """Return the URL of the job that a submission made."""
    return ok(reply, 202).headers["location"]


def simulate(client, experiment, **options):
    return client.post("/v1/jobs/simulation", json=experiment, **options)


def ended(client, job):
    return ok(client.get(job, params={"wait": 60})).json()


def result(client, job, **query):
    state = ended(client, job)
    assert state["status"] == "succeeded", state
    return ok(client.get(f"{job}/result", params=query))


def reaches(client, job, status):
    eventually(lambda: client.get(job).json()["status"] == status)


def gauge(client, name):
    """Return the sum of a metric's samples, or None if it has none."""
    families = text_string_to_metric_families(ok(client.get("/metrics")).text)
    (samples,) = (family.samples for family in families if family.name == f"spreadmark_{name}")
    return sum(sample.value for sample in samples) if samples else None


@functools.cache
def photo():
    return saved(scene(401, 303), "JPEG", quality=92)


@functools.cache
def signal(side=128):
    """A noisy PNG signal that holds TEXT under KEY."""
    plane = binary.sample(width=side, height=side, seed=1)
    noisy = binary.attack(binary.embed(plane, key=KEY, text=TEXT).signal, sigma=0.7, seed=2)
    return binary.write_signal(noisy).data


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def png_that_claims(width, height):
    """A tiny file with the header of a greyscale PNG of any size."""

    def chunk(name, data):
        return struct.pack(f">I4s{len(data)}sI", len(data), name, data, zlib.crc32(name + data))

    header = chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0))
    pixels = chunk(b"IDAT", zlib.compress(bytes(1000)))
    return b"\x89PNG\r\n\x1a\n" + header + pixels + chunk(b"IEND", b"")
