"""A small press kit: the same photos in a PDF and in a deck."""

import functools
import io

import pikepdf
import pptx
from PIL import Image

from spreadmark.photo._edits.basic import noisy
from tests.pictures import saved, scene

PAGES = 3
PPTX = "application/vnd.openxmlformats-officedocument.presentationml.presentation"


@functools.cache
def _photos():
    return [noisy(scene(512, 384, seed=70 + page), 3, seed=page) for page in range(PAGES)]


@functools.cache
def pdf(pages=PAGES):
    """Each page is one photo."""
    first, *others = (_photos()[page % PAGES].rotate(page // PAGES) for page in range(pages))
    return saved(first, "PDF", save_all=True, append_images=others, quality=90)


@functools.cache
def deck(photos=PAGES):
    """The first slide has no picture, and each of the others has one."""
    slides, file = pptx.Presentation(), io.BytesIO()
    slides.slides.add_slide(slides.slide_layouts[0]).shapes.title.text = "Under embargo"
    for photo in _photos()[:photos]:
        slide = slides.slides.add_slide(slides.slide_layouts[6])
        slide.shapes.add_picture(io.BytesIO(saved(photo, "JPEG", quality=90)), 0, 0)
    slides.save(file)
    return file.getvalue()


def pulled(data, page):
    """Return the photo on a page of a PDF, as a PNG."""
    with pikepdf.open(io.BytesIO(data)) as document:
        (stream,) = document.pages[page - 1].Resources.XObject.values()
        return saved(Image.open(io.BytesIO(stream.read_raw_bytes())))
