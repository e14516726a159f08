"""The photo mark's speed and memory, beside Pillow's load and save and the fastest peer."""

import functools
import statistics
from concurrent.futures import ThreadPoolExecutor

from PIL import Image

from benchmarks import harness, peers
from benchmarks.harness import Row
from spreadmark import _images, photo
from spreadmark._imaging.pyramid import Page
from spreadmark._marks.reading.views import first_view
from tests.pictures import opened, saved, scene
from tests.service.calls import ok, post

KEY, TEXT, QUALITY = "benchmark", "sixteen letters.", 90
SIZES = harness.sized(
    {12: (4000, 3000), 48: (8000, 6000), 120: (12648, 9486)}, {12: (960, 720), 120: (1024, 768)}
)


@functools.cache
def jpeg(megapixels):
    """Return a photo-like JPEG. Larger ones are tiled, so that a pixel costs the codec the same."""
    tile, image = scene(*SIZES[12]), Image.new("RGB", SIZES[megapixels])
    for left in range(0, image.width, tile.width):
        for top in range(0, image.height, tile.height):
            image.paste(tile, (left, top))
    return saved(image, "JPEG", quality=QUALITY)


def embed(client, file, **fields):
    return ok(post(client, "/v1/photos/embed", file, key=KEY, text=TEXT, **fields)).content


def decode(client, file, expected=TEXT):
    if ok(post(client, "/v1/photos/decode", file, key=KEY)).json()["text"] != expected:
        raise RuntimeError("The decoder's answer is wrong.")


def _read_for_decoding(file):
    source = Page(file, _images.MAX_PIXELS)
    first_view(source).patch(source)


def _code_for_embedding(file):
    """Embedding reads the file, writes it, and reads that back twice: to measure and to decode."""
    written = _images.write_picture(_images.read_picture(file), None)
    _images.read_picture(written)
    _read_for_decoding(written)


def _camera_shot(marked):
    """Return the simulated shot at 12 MP, as a phone would take it."""
    shot = opened(photo.attack(marked, camera=20, seed=1).data)
    return saved(shot.resize(SIZES[12], Image.Resampling.BICUBIC), "JPEG", quality=QUALITY)


def speed_rows(client, runs=9):
    file = jpeg(12)
    marked = embed(client, file)
    shot = _camera_shot(marked)
    seconds = harness.medians(
        {
            "Pillow": lambda: saved(opened(file), "JPEG", quality=QUALITY),
            "embed": lambda: embed(client, file),
            ("embed", "library"): lambda: photo.embed(file, key=KEY, payload=TEXT),
            ("embed", "coding"): lambda: _code_for_embedding(file),
            "invisible": lambda: embed(client, file, strength="invisible"),
            "camera": lambda: decode(client, shot),
            "decode": lambda: decode(client, marked),
            ("decode", "library"): lambda: photo.decode(marked, key=KEY),
            ("decode", "coding"): lambda: _read_for_decoding(marked),
            "nothing": lambda: decode(client, file, None),
            ("nothing", "library"): lambda: photo.decode(file, key=KEY),
            ("nothing", "coding"): lambda: _read_for_decoding(file),
        },
        runs=runs,
    )
    row, pillow = functools.partial(harness.http_row, seconds), "Pillow's load and save"
    yield row("Photo embed, 12 MP JPEG, with its self-check", "embed", pillow, "Pillow", 2)
    plain = functools.partial(Row, yardstick=pillow, baseline=seconds["Pillow"])
    yield plain("The same, invisible", seconds["invisible"], at_most=2)
    yield row("Photo decode, 12 MP JPEG", "decode", pillow, "Pillow", 0.5)
    yield row("Photo decode that finds nothing", "nothing", pillow, "Pillow", 4)
    yield plain("Photo decode of a 12 MP camera shot", seconds["camera"], at_most=12)
    if not peers.IN_USE:
        print(peers.MISSING)
        return
    with peers.Peer("dwtDct") as peer:
        calls = {
            "embed": lambda: peer.embed(file, b"8 bytes."),
            "decode": lambda: peer.decode(file),
        }
        for (name, call), least in zip(calls.items(), (4, 8), strict=True):
            theirs = statistics.median((call(), peer.seconds)[1] for _ in range(3))
            work, ours = f"dwtDct {name}, 12 MP, without file coding", seconds[name, "library"]
            yield Row(work, theirs, yardstick="our library call", baseline=ours, at_least=least)


def concurrency_rows(client, count=8):
    """Threads that fought over the cores would make the burst slower than the queue."""
    file = jpeg(12)
    expected = embed(client, file)

    def run(each):
        if set(each(lambda _: embed(client, file), range(count))) != {expected}:
            raise RuntimeError("The results differ.")

    with ThreadPoolExecutor(count) as threads:
        works = {"together": lambda: run(threads.map), "in turn": lambda: run(map)}
        seconds = harness.medians(works, runs=3)
    work, together = f"{count} embeds at once, same bytes", seconds["together"]
    yield Row(work, together, yardstick="in turn", baseline=seconds["in turn"], at_most=1)


def growth_rows(client):
    works = {}
    for size in SIZES:
        works["embed", size] = functools.partial(embed, client, jpeg(size))
        works["decode", size] = functools.partial(decode, client, works["embed", size]())
    seconds = harness.medians(works, runs=3)
    for (name, size), taken in seconds.items():
        if size > 12:
            work, least = f"Photo {name} per MP at {size} MP", 1000 * seconds[name, 12] / 12
            cost, most = 1000 * taken / size, harness.MOST_GROWTH
            yield Row(work, cost, "ms", "at 12 MP", baseline=least, at_most=most)


def memory_rows():
    """The peak over an embed, a decode and a decode that finds nothing, in a fresh service."""
    for size, most in harness.first({12: 250, 120: 2000}.items()):
        file = jpeg(size)
        with harness.service() as service:

            def work(client=service.client, file=file):
                decode(client, embed(client, file))
                decode(client, file, None)

            added = harness.added_memory(work, pid=service.pid)
        yield Row(f"Memory added by a {size} MP photo", added, "MB", at_most=most)
