"""Whether a file with no receipt can stand for a copy, though another release made its bytes."""

import numpy as np

from spreadmark import _images
from spreadmark._compute import computing
from spreadmark._images import Samples
from spreadmark._keys import Key
from spreadmark._marks.format.tile import pattern_for
from spreadmark._marks.reading.findings import find_marks
from spreadmark._marks.reading.sightings import FrameReader
from spreadmark._progress import Meter
from spreadmark._recipients.names import id_of
from spreadmark._sources.checking import check_source
from spreadmark._sources.pictures import contents_of
from spreadmark.errors import SpreadmarkError

# An earlier release's copy changes the photo no more than today's does, and its tile is about as
# strong. Other strengths, qualities and retouched photos mostly differ by far more.
_MOST_EXCESS_DB, _MOST_SHORTFALL_DB = 0.6, 1.0
_SIGNATURE_BYTES = 12


@computing()
def is_same_copy(
    there: bytes, made: bytes, original: bytes, *, key: Key, recipient: str, max_pixels: int
) -> bool:
    """Say whether a file is this person's copy of this photo, and as strong as the one `made`."""
    try:
        files = [_images.read_picture(f, max_pixels=max_pixels) for f in (there, made, original)]
        if files[0].metadata.format != files[1].metadata.format:
            return False
        ours, new, source = (np.asarray(file.displayed().convert("RGB")) for file in files)
        if not ours.shape == new.shape == source.shape:
            return False
        if 10 * np.log10(_error(ours, source) / _error(new, source)) > _MOST_EXCESS_DB:
            return False
        reader = FrameReader([pattern_for(key)])
        found = [
            one.frame
            for file in (there, made)
            for one in find_marks(
                contents_of(file, max_pixels), reader, Meter(None), all_marks=False
            )
        ]
        is_theirs = [one.message.data for one in found] == 2 * [id_of(recipient, key)]
        return is_theirs and found[0].margin_db > found[1].margin_db - _MOST_SHORTFALL_DB
    except SpreadmarkError:
        return False


def is_cut_short(there: bytes, made: bytes) -> bool:
    """Say whether a file is only the start of a copy, so that nothing is lost with it."""
    if made.startswith(there):
        return True
    if there[:_SIGNATURE_BYTES] == made[:_SIGNATURE_BYTES] and len(there) < len(made):
        try:
            check_source(there)
        except SpreadmarkError as error:
            return error.code in ("damaged_image", "damaged_document")
    return False


def _error(first: Samples, second: Samples) -> float:
    """Return the sum of squared differences, which is never zero. Row by row, to save memory."""
    rows = (a.astype(np.int32) - b for a, b in zip(first, second, strict=True))
    return 1 + sum(float(np.square(row).sum()) for row in rows)
