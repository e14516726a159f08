"""The bound layer: copies that are never regenerated, and the formats as documented."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageOps
from scipy import fft, stats

from spreadmark import photo
from spreadmark._images import read_picture
from spreadmark._keys import Key
from spreadmark._marks.format.layer import composition, id_margins
from tests import leaker
from tests.pictures import opened, saved, scene

FIXTURES = Path(__file__).parent / "fixtures"
ORIGINAL, COPY = FIXTURES / "copy-v1-invisible-original.jpg", FIXTURES / "copy-layer-v1.jpg"
ORIGINAL_2, COPY_2 = FIXTURES / "copy-layer-v2-original.jpg", FIXTURES / "copy-layer-v2.jpg"
SECRET, NAME, OTHER = "fixture key", "agency-c@example.com", "agency-a@example.com"
NORMAL = -256 * np.diff(stats.norm.pdf(stats.norm.ppf(np.arange(257) / 256)))


def luma(path):
    with Image.open(path) as image:
        return np.asarray(ImageOps.exif_transpose(image).convert("F"), float)


def by_the_docs(key, plane, recipient, period, version=1, band=(8, 48)):
    """Return the layer's cosines, with an amplitude of 1 throughout a band, and its codeword."""

    def stream(label, count, kind=np.uint8):
        return np.frombuffer(key.stream(label, count * np.dtype(kind).itemsize), kind)

    radius = np.hypot(*np.indices((16, 16)))
    vector = fft.dctn(plane)[:16, :16] / (4 * plane.size) * radius * (radius >= 3)
    vector[0, 0] = 1
    bits = NORMAL[stream("layer/1/picture", 48 * 256)].reshape(48, 256) @ vector.ravel() > 0
    its_id, (height, width) = np.packbits(bits).tobytes().hex(), plane.shape
    codeword = NORMAL[stream(f"layer/{version}/{its_id}/for/{recipient.hex()}", 2048)]
    words = np.array([stream(f"layer/1/{its_id}/row/{k}", width, "<u2") for k in range(height)])
    cycles = period / 2 * np.hypot(np.arange(width) / width, np.arange(height)[:, None] / height)
    inside = (cycles >= band[0]) & (cycles < band[1])
    return codeword[words % 2048] * np.where(words & 2048, -1, 1) * inside, codeword


def deviations(votes):
    return np.sum(votes) / np.linalg.norm(votes)


def test_a_copy_of_version_1_holds_its_layer_as_documented_and_is_matched():
    assert photo.decode(COPY, key=SECRET).payload == photo.recipient_id(NAME, SECRET)
    mark = fft.dctn(luma(COPY) - luma(ORIGINAL), norm="ortho")

    def score(name):
        layer, _ = by_the_docs(Key(SECRET), luma(ORIGINAL), photo.recipient_id(name, SECRET), 103)
        return deviations(mark * layer)

    assert score(NAME) > 40
    # Cosines that share a slot err together, which widens the spread of another's score.
    assert abs(score(OTHER)) < 10
    for original in (ORIGINAL, None):
        trace = photo.trace(COPY, [OTHER, NAME], key=SECRET, original=original)
        assert [match.recipient for match in trace.matches] == [NAME]


@pytest.mark.parametrize("source", ["stored", "new"])
def test_a_copy_of_version_2_holds_its_layer_as_documented(source, tmp_path):
    copy, key = COPY_2, Key(SECRET)
    if source == "new":
        copy = photo.embed(ORIGINAL_2, key=SECRET, recipient=NAME).save(tmp_path / "copy.jpg")
    original, mark = luma(ORIGINAL_2), luma(copy) - luma(ORIGINAL_2)
    # It is stored on its side, and the corner that is stored first is displayed at the top right.
    (height, width), from_corner = np.floor_divide(mark.shape, 8), mark[:, ::-1]
    blocks = from_corner[: 8 * height, : 8 * width].reshape(height, 8, width, 8)
    blocks = fft.dctn(blocks, axes=(1, 3), norm="ortho")

    def scores(name):
        its_id = photo.recipient_id(name, SECRET)
        for band in ((8, 48), (2, 8)):
            layer, codeword = by_the_docs(key, original, its_id, 205, 2, band)
            yield deviations(fft.dctn(mark, norm="ortho") * layer)
        votes = np.zeros((3, height, width))
        for row, column in np.ndindex(height, width):
            tag = key.tag("layer/2/block", f"{column}/{row}".encode())
            for n, w in enumerate(np.frombuffer(tag[:12], "<u4").tolist()):
                u, v = 2 + 2 * n + (w >> 12 & 1), (w >> 16) % 3
                u, v = (v, u) if w >> 13 & 1 else (u, v)
                value = codeword[w % 2048] * (-1 if w & 2048 else 1)
                votes[n, row, column] = blocks[row, v, column, u] * value
        yield from map(deviations, votes[1:])

    assert min(scores(NAME)) > 6
    assert max(map(abs, scores(OTHER))) < 6


def test_the_fine_octaves_of_a_stored_copy_are_found_by_themselves():
    copy, original = (
        ImageOps.exif_transpose(opened(one.read_bytes())) for one in (COPY_2, ORIGINAL_2)
    )
    leak = leaker.swapped(copy.convert("RGB"), original.reduce(2))
    trace = photo.trace(leak, [OTHER, NAME], key=SECRET, original=ORIGINAL_2)
    assert [(one.recipient, one.vouches_up_to) for one in trace.matches] == [(NAME, None)]


def test_a_pictures_id_outlasts_resizing_and_differs_from_anothers():
    def margins(image, **options):
        return id_margins(composition(read_picture(saved(image, **options))), Key(SECRET))

    picture = scene(900, 600)
    small = margins(picture.resize((320, 213), Image.LANCZOS), name="JPEG", quality=60)
    assert abs(small - margins(picture)).max() < 0.08
    assert np.sum(margins(picture) * margins(scene(900, 600, seed=1)) < 0) > 10
