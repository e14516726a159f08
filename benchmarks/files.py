"""What the file formats cost: HEIC's growth and time, each codec's time, and peak memory.

.venv/bin/python -m benchmarks.files FOLDER             # under a minute
.venv/bin/python -m benchmarks.files FOLDER --survival  # HEIC against a high fixed quality
.venv/bin/python -m benchmarks.files FOLDER --memory    # up to 200 megapixels; needs 3 GB
.venv/bin/python -m benchmarks.files FOLDER --costly    # files built to cost much, and fuzzing
"""

import contextlib
import itertools
import multiprocessing
import statistics
import sys
import time

import numpy as np
from PIL import Image

from benchmarks import harness, photos
from benchmarks.harness import Row
from spreadmark import SpreadmarkError, _images, coding_seconds, photo
from spreadmark.photo._edits.suites import STANDARD_EDITS
from tests.engine.images import costly, fuzzing
from tests.engine.images.builders import rewritten
from tests.pictures import saved

PHONE_QUALITIES = (45, 55)
FIXED_QUALITY = 75
HARD_EDITS = ("JPEG 30", "noise 20", "resize 50%", "crop to a quarter", "resize 75%, JPEG 70")
LARGE_SIZES = harness.sized(
    {"JPEG": (16320, 12240), "PNG": (6000, 4000), "HEIF": (6000, 4000)}, {"JPEG": (1024, 768)}
)
# Bytes that each pixel may add to the peak, to mark and to read.
MOST_BYTES_A_PIXEL = {"JPEG": (6, 0.25), "PNG": (22, 12), "HEIF": (30, 12)}
# Of reads after hard edits: about two standard errors of the difference, over sixty.
SURVIVAL_SHARE = 0.95
COSTLY_SIZES = harness.sized((8_000, 32_000), (512, 1024))
# What any request takes, and below which a ratio of times says nothing.
LEAST_SECONDS = 0.1
FUZZED_FILES = harness.sized(5000, 10)


def cpu_seconds(work):
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def heic(image, quality):
    return saved(image, "HEIF", quality=quality, enc_params={"preset": "medium"})


def mark(file, **options):
    return photo.embed(file, key="benchmark", payload=bytes(range(16)), **options)


def heic_rows(images):
    growths, ours, plain = [], 0, 0
    for index, image in enumerate(images):
        file = heic(image, PHONE_QUALITIES[index % 2])
        growths.append(len(mark(file).data) / len(file))
        picture = _images.converted(_images.read_picture(file))
        ours += cpu_seconds(lambda picture=picture: _images.write_picture(picture))[0]
        plain += cpu_seconds(lambda image=image: heic(image, FIXED_QUALITY))[0]
    yield Row("HEIC's size over its input's, median", statistics.median(growths), "")
    yield Row("HEIC's size over its input's, largest", max(growths), "", at_most=1.5)
    yield Row("Writing HEIC, CPU", ours, "s", "x265's medium preset at 75", plain, at_most=0.5)


def codec_rows(image):
    megapixels = image.width * image.height / 1e6
    options = {"TIFF": {"compression": "tiff_adobe_deflate"}}
    for name in ("JPEG", "PNG", "WEBP", "TIFF", "AVIF", "HEIF", "BMP"):
        file = saved(image, name, **options.get(name, {}))
        picture = _images.converted(_images.read_picture(file))
        _images.write_picture(picture.with_samples(picture.samples[:64]))
        writing, written = cpu_seconds(lambda picture=picture: _images.write_picture(picture))
        reading, _ = cpu_seconds(lambda written=written: _images.read_picture(written))
        yield Row(f"Decoding {name}, CPU for a megapixel", reading / megapixels)
        yield Row(f"Encoding {name}, CPU for a megapixel", writing / megapixels)


def survival_rows(images):
    edits = [edit for edit in STANDARD_EDITS if edit.name in HARD_EDITS]
    files = [heic(image, PHONE_QUALITIES[index % 2]) for index, image in enumerate(images)]
    least = None
    for name, quality in ((f"at {FIXED_QUALITY}", FIXED_QUALITY), ("at its own size", None)):
        shown = [photos.displayed(mark(file, quality=quality).data) for file in files]
        readings = [photo.decode(e.apply(s, 1), key="benchmark") for s in shown for e in edits]
        margins = [reading.margin_db or 0 for reading in readings]
        read, title = sum(map(bool, readings)), f"HEIC {name}: read after a hard edit"
        yield Row(title, read, f"of {len(margins)}", at_least=least)
        least = SURVIVAL_SHARE * read
        yield Row(f"HEIC {name}: mean margin then", statistics.mean(margins), "dB")


def large_file(image, name):
    width, height = LARGE_SIZES[name]
    tile = np.asarray(image.resize((width // 8, height // 8)))
    options = {"JPEG": {"quality": 90}, "HEIF": {"enc_params": {"preset": "ultrafast"}}}
    return saved(Image.fromarray(np.tile(tile, (8, 8, 1))), name, **options.get(name, {}))


def peak(work, file):
    """Return the megabytes that the work adds, its CPU seconds and the marked file."""
    run = mark if work == "mark" else lambda file: photo.decode(file, key="benchmark")
    photo.warm_up()
    outcome = []
    added = harness.added_memory(lambda: outcome.extend(cpu_seconds(lambda: run(file))))
    if not outcome[1]:
        raise SystemExit("The mark was not read.")
    return added, outcome[0], getattr(outcome[1], "data", None)


def memory_rows(image):
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as fresh:
        for name, (width, height) in LARGE_SIZES.items():
            file, pixels = fresh.apply(large_file, (image, name)), width * height
            for work, most in zip(("mark", "read"), MOST_BYTES_A_PIXEL[name], strict=True):
                added, seconds, file = fresh.apply(peak, (work, file))
                title = f"To {work} a {name} of {pixels / 1e6:.0f} megapixels"
                yield Row(f"{title}: memory", added, "MB", at_most=most * pixels / 1e6)
                yield Row(f"{title}: CPU", seconds)


def coded(file):
    """Read each frame, as a search does, and then convert the file, as marking does."""
    for frame in range(_images.frame_count(file)):
        _images.read_draft(file, 1, _images.MAX_PIXELS, frame)
    with contextlib.suppress(SpreadmarkError):
        rewritten(file, "tiff" if max(_images.image_size(file)) > 16_000 else "jpeg")


def costly_rows():
    for name, build in costly.FILES.items():
        files = [build(size) for size in COSTLY_SIZES]
        small, large = (cpu_seconds(lambda file=file: coded(file))[0] for file in files)
        estimate = coding_seconds(files[1], all_frames=True)
        estimate += coding_seconds(files[1], writes=1, format="jpeg")
        yield Row(f"{name}: CPU", large, "s", "the estimate", estimate + LEAST_SECONDS, at_most=3)
        yield Row(
            f"{name}: CPU", large, "s", "a quarter of it", max(small, LEAST_SECONDS), at_most=8
        )


def fuzzed_rows(seed):
    cases, seconds = list(fuzzing.cases(seed, FUZZED_FILES)), []
    for file in fuzzing.seeds():
        fuzzing.exercise(file, "jpeg", None)
    added = harness.added_memory(
        lambda: seconds.extend(cpu_seconds(lambda c=c: fuzzing.exercise(*c))[0] for c in cases)
    )
    yield Row(f"The slowest of {len(cases)} spoilt files, CPU", max(seconds), at_most=0.5)
    yield Row("The most memory that any of them added", added, "MB", at_most=100)


def main():
    parser = photos.parser(__doc__)
    parser.add_argument("--count", type=int, default=6, help="how many of the photos to use")
    parser.add_argument("--survival", action="store_true")
    parser.add_argument("--memory", action="store_true")
    parser.add_argument("--costly", action="store_true")
    arguments = parser.parse_args()
    costly_parts = [fuzzed_rows(arguments.seed), costly_rows()]
    if arguments.costly:
        return harness.report(itertools.chain(*costly_parts))
    paths = sorted(arguments.folder.glob("*.*g"))
    paths = paths[:: max(1, len(paths) // arguments.count)][: arguments.count]
    images = [photos.displayed(path.read_bytes()) for path in paths]
    if arguments.memory:
        return harness.report(memory_rows(images[0]))
    if arguments.survival:
        return harness.report(survival_rows(images))
    parts = [heic_rows(images), codec_rows(images[0])]
    if harness.TINY:
        parts += [survival_rows(images), memory_rows(images[0]), *costly_parts]
    return harness.report(itertools.chain(*parts))


if __name__ == "__main__":
    sys.exit(main())
