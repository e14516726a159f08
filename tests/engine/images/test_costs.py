"""What makes a small file costly is counted in the estimate, or refused from its header.

benchmarks/files.py times the same files. Here work is counted in calls, which load cannot change.
"""

import contextlib
import cProfile
import tracemalloc

import pytest
from PIL import Image

from spreadmark import (
    SpreadmarkError,
    TooLargeError,
    UnsupportedImageError,
    coding_seconds,
    image_size,
)
from spreadmark._images import frame_count, frame_sizes, read_draft
from spreadmark._images.containers.boxes import Item, Property, read_container, write_container
from tests.engine.images import costly, fuzzing
from tests.engine.images.builders import JPEG, PHOTO, jpeg_with, rewritten, segment
from tests.pictures import saved

# A file of a few kilobytes needs a small part of each.
MOST_CALLS, MOST_BYTES = 300_000, 40 << 20


def calls_of(work, *arguments):
    with cProfile.Profile() as profile:
        work(*arguments)
    return sum(entry.callcount for entry in profile.getstats())


@pytest.mark.parametrize(
    "name",
    [
        *("XMP nodes", "XMP attributes", "XMP directory", "XMP lines", "XMP packets", "base 64"),
        *("resources", "texts", "raw strips", "TIFF pages", "AVIF's hidden pixels", "one column"),
        *("JPEG scans", "PNM text"),
    ],
)
def test_the_estimate_grows_with_what_is_costly(name):
    small, large = (coding_seconds(costly.FILES[name](n), all_frames=True) for n in (2000, 8000))
    assert 2 * small < large < 5 * small


@pytest.mark.parametrize("name", ["XMP nodes", "XMP directory", "XMP packets", "texts"])
def test_metadata_takes_work_in_proportion_to_its_size(name):
    small, large = (calls_of(rewritten, costly.FILES[name](n), "jpeg") for n in (500, 2000))
    assert large < 4.5 * small


def test_many_nodes_leave_xmp_without_a_search_for_each(monkeypatch):
    monkeypatch.delattr("xml.dom.minidom.Node.removeChild")
    result, notices = rewritten(costly.FILES["XMP nodes"](1000))
    assert (result.count(b"<dc:b/>"), b"GImage" in result) == (500, False)
    assert notices == {"preview_dropped"}


def test_each_frame_is_counted_at_its_own_size():
    pages = costly.tiff_of_pages(8, 2000, 16)
    assert frame_sizes(pages) == [(8, 8), (2000, 2000), (16, 16)]
    assert coding_seconds(pages, all_frames=True) > 0.1 > 10 * coding_seconds(pages)
    frames = costly.animation("GIF", 8)
    assert coding_seconds(frames, all_frames=True) > 8 * coding_seconds(frames)


def test_ordinary_metadata_adds_little_to_the_estimate():
    history = costly.with_xmp(elements="<dc:b>xmp.did:0123456789</dc:b>" * 50_000)
    assert coding_seconds(history, writes=1) < 0.1


def grid_of_one_tile(side):
    container = read_container(saved(PHOTO.resize((256, 256)), "HEIF"))
    container.items[9] = tile = container.items[container.primary]
    grid = bytes([0, 0, side - 1, side - 1, 1, 0, 1, 0])
    extent = [Property(b"ispe", tile.find(b"ispe"))]
    container.items[container.primary] = Item(
        b"grid", [grid], properties=extent, references={b"dimg": [9] * side**2}
    )
    return write_container(container)


@pytest.mark.parametrize(
    ("build", "error", "limit"),
    [
        (
            lambda: costly.tiff_of_strips(300_000),
            UnsupportedImageError,
            "strips or tiles: over 262",
        ),
        (lambda: saved(Image.new("1", (10_000_001, 1))), TooLargeError, "10,000,000"),
        (lambda: costly.jpeg_of_scans(600), UnsupportedImageError, "scans: over 500"),
        (lambda: jpeg_with(segment(0xDB, JPEG[24:89]) * 600), UnsupportedImageError, "tables"),
        (lambda: grid_of_one_tile(20), TooLargeError, "coded pixels"),
    ],
    ids=["strips", "side", "scans", "tables", "tiles"],
)
def test_it_is_refused_at_a_stated_limit(build, error, limit):
    with pytest.raises(error, match=limit):
        read_draft(build(), 1, 10**6 if "coded" in limit else 10**8)


def test_a_gif_of_nothing_but_blocks_is_refused():
    data = saved(PHOTO, "GIF")[:-1] + b"!\xfe" + b"\1x" * 1_100_000 + b"\0;"
    with pytest.raises(UnsupportedImageError, match="too many blocks"):
        frame_count(data)


def test_a_tiff_with_a_strip_for_each_row_of_a_tall_picture_is_read():
    assert image_size(costly.tiff_of_strips(200_000)) == (1, 200_000)
    assert (read_draft(costly.tiff_of_strips(9000), 1, 10**6)[0].samples == 128).all()


def test_a_spoilt_file_takes_bounded_work_and_gives_a_sound_file_or_our_own_error():
    cases, written = list(fuzzing.cases(seed=0, count=250)), []
    for data in fuzzing.seeds():  # which also loads the codecs, before anything is counted
        with contextlib.suppress(SpreadmarkError):
            rewritten(data, "jpeg")
    tracemalloc.start()
    try:
        for number, case in enumerate(cases):
            tracemalloc.reset_peak()
            calls = calls_of(lambda case: written.append(fuzzing.exercise(*case)), case)
            assert calls < MOST_CALLS, number
            assert tracemalloc.get_traced_memory()[1] < MOST_BYTES, number
    finally:
        tracemalloc.stop()
    assert len(cases) / 4 < sum(written) < len(cases)
