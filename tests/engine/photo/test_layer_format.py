"""Bound layer version 1: a copy that is never regenerated, and the format as documented."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageOps
from scipy import fft, stats

from spreadmark import photo
from spreadmark._images import read_picture
from spreadmark._keys import Key
from spreadmark._marks.format.layer import composition, id_margins
from tests.pictures import saved, scene

FIXTURES = Path(__file__).parent / "fixtures"
ORIGINAL, COPY = FIXTURES / "copy-v1-invisible-original.jpg", FIXTURES / "copy-layer-v1.jpg"
SECRET, NAME = "fixture key", "agency-c@example.com"
NORMAL = -256 * np.diff(stats.norm.pdf(stats.norm.ppf(np.arange(257) / 256)))


def luma(path):
    with Image.open(path) as image:
        return np.asarray(ImageOps.exif_transpose(image).convert("F"), float)


def by_the_docs(key, plane, recipient, period):
    """Return the layer's cosines, with an amplitude of 1 throughout the band."""

    def stream(label, count, kind=np.uint8):
        return np.frombuffer(key.stream(label, count * np.dtype(kind).itemsize), kind)

    radius = np.hypot(*np.indices((16, 16)))
    vector = fft.dctn(plane)[:16, :16] / (4 * plane.size) * radius * (radius >= 3)
    vector[0, 0] = 1
    bits = NORMAL[stream("layer/1/picture", 48 * 256)].reshape(48, 256) @ vector.ravel() > 0
    label = f"layer/1/{np.packbits(bits).tobytes().hex()}"
    codeword, (height, width) = NORMAL[stream(f"{label}/for/{recipient.hex()}", 2048)], plane.shape
    words = np.array([stream(f"{label}/row/{k}", width, "<u2") for k in range(height)])
    cycles = period / 2 * np.hypot(np.arange(width) / width, np.arange(height)[:, None] / height)
    return codeword[words % 2048] * np.where(words & 2048, -1, 1) * (cycles >= 8) * (cycles < 48)


@pytest.mark.parametrize("source", ["stored", "new"])
def test_a_copy_holds_its_recipients_layer_as_documented(source, tmp_path):
    copy = COPY
    if source == "new":
        copy = photo.embed(ORIGINAL, key=SECRET, recipient=NAME).save(tmp_path / "copy.jpg")
    assert photo.decode(copy, key=SECRET).payload == photo.recipient_id(NAME, SECRET)
    mark = fft.dctn(luma(copy) - luma(ORIGINAL), norm="ortho")

    def deviations(name):
        votes = mark * by_the_docs(
            Key(SECRET), luma(ORIGINAL), photo.recipient_id(name, SECRET), 103
        )
        return votes.sum() / np.linalg.norm(votes)

    assert deviations(NAME) > 40
    # Cosines that share a slot err together, which widens the spread of another's score.
    assert abs(deviations("agency-a@example.com")) < 10


def test_a_pictures_id_outlasts_resizing_and_differs_from_anothers():
    def margins(image, **options):
        return id_margins(composition(read_picture(saved(image, **options))), Key(SECRET))

    picture = scene(900, 600)
    small = margins(picture.resize((320, 213), Image.LANCZOS), name="JPEG", quality=60)
    assert abs(small - margins(picture)).max() < 0.08
    assert np.sum(margins(picture) * margins(scene(900, 600, seed=1)) < 0) > 10
