import sys

from tests.commands import run

SCRIPT = """
import hashlib
from numba.core import event
from spreadmark import photo
from tests.pictures import cut_out, page, saved, scene

photo.warm_up()
picture, digest = scene(320, 240), hashlib.sha256()
exif = picture.getexif()
exif[0x0112] = 6
files = [
    saved(scene(1600, 1200), "JPEG"),
    saved(picture, "JPEG", exif=exif),
    saved(picture.convert("CMYK"), "JPEG"),
    saved(picture.convert("L"), "TIFF"),
    saved(picture, "WEBP"),
    saved(picture, "GIF"),
    saved(cut_out(picture)),
    saved(page(640, 480)),
]
with event.install_recorder("numba:compiler_lock") as compiling:
    for file in files:
        marked = photo.embed(file, key="k", payload="p").data
        digest.update(marked + repr(photo.decode(marked, key="k")).encode())
        photo.decode(file, key="k")
print(digest.hexdigest(), len(compiling.buffer))
"""


def test_warm_up_compiles_everything_and_the_thread_count_changes_no_result(root):
    one, many = (run(sys.executable, "-c", SCRIPT, cwd=root, SPREADMARK_THREADS=n) for n in "15")
    assert one == many
    assert one.split()[1] == "0"
