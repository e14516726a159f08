"""A change inside Pillow is named as such. It never blames a file, or misreads one."""

import numpy as np
import PIL
import pytest
from PIL import ImageFile, _webp

from spreadmark import UnsupportedImageError
from spreadmark._images import FORMATS, compatibility, read_picture, read_shown
from spreadmark._images.compatibility import IncompatibleCodecError
from spreadmark._images.formats.webp import WebpSource
from tests.engine.images.builders import PHOTO, rewritten, tiff_of
from tests.pictures import saved


@pytest.fixture
def newer(monkeypatch):
    monkeypatch.setattr(PIL, "__version__", "99.0.0.dev0")
    compatibility.require_trusted.cache_clear()
    yield
    compatibility.require_trusted.cache_clear()


@pytest.mark.parametrize("name", [*FORMATS, "gif", "ppm"])
def test_a_newer_pillow_that_works_is_used(name, newer):
    assert read_shown(saved(PHOTO, name.upper())).size == PHOTO.size


def test_a_decoder_that_is_gone_is_named_with_the_way_out(monkeypatch):
    data = saved(PHOTO, "WEBP")
    monkeypatch.delattr(_webp, "WebPAnimDecoder")
    with pytest.raises(IncompatibleCodecError, match=r"WEBP.*pip install 'pillow=="):
        read_picture(data)
    assert read_picture(saved(PHOTO))


def test_a_newer_pillow_that_would_misread_in_silence_is_refused(monkeypatch, request):
    data = rewritten(tiff_of(np.asarray(PHOTO) * np.uint16(251)), "png")[0]
    request.getfixturevalue("newer")
    monkeypatch.setattr(ImageFile._Tile, "_replace", lambda tile, **changes: tile)
    with pytest.raises(IncompatibleCodecError, match="came back changed"):
        read_picture(data)


def test_a_file_that_trips_a_sound_pillow_is_still_called_damaged(monkeypatch):
    monkeypatch.setattr(WebpSource, "orientation", lambda source: None + 1)
    with pytest.raises(UnsupportedImageError, match="damaged"):
        read_picture(saved(PHOTO, "WEBP"))
