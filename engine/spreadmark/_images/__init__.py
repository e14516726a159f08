"""Image files in and out, known by their content and judged as they are displayed.

`containers` takes files apart, `tags` knows the metadata in them, and `formats` joins both to each
codec. docs/files.md says what a marked file keeps.
"""

from spreadmark._images.checking import check_image, frame_sizes, image_size, is_cut_short
from spreadmark._images.converting import check_size, converted, nearest_format
from spreadmark._images.formats import FORMATS
from spreadmark._images.formats.memory import Pixels, Readable
from spreadmark._images.formats.source import MAX_FRAMES
from spreadmark._images.inputs import ImageInput, file_bytes, readable
from spreadmark._images.metadata import Metadata
from spreadmark._images.notices import Notice
from spreadmark._images.picture import Picture, Samples, as_stored, upright
from spreadmark._images.reading import (
    MAX_PIXELS,
    frame_count,
    frame_size,
    has_unread_frames,
    luma_steps,
    read_draft,
    read_floats,
    read_picture,
    read_plane,
    read_shown,
    read_strips,
)
from spreadmark._images.recognising import foreign_kind
from spreadmark._images.results import ImageFile
from spreadmark._images.shrinking import shrunk, shrunk_size
from spreadmark._images.unseen import without_unseen_pictures
from spreadmark._images.writing import (
    has_doubled,
    is_lossy,
    quantiser_step,
    with_finer_tables,
    write_picture,
)

__all__ = [
    "FORMATS",
    "MAX_FRAMES",
    "MAX_PIXELS",
    "ImageFile",
    "ImageInput",
    "Metadata",
    "Notice",
    "Picture",
    "Pixels",
    "Readable",
    "Samples",
    "as_stored",
    "check_image",
    "check_size",
    "converted",
    "file_bytes",
    "foreign_kind",
    "frame_count",
    "frame_size",
    "frame_sizes",
    "has_doubled",
    "has_unread_frames",
    "image_size",
    "is_cut_short",
    "is_lossy",
    "luma_steps",
    "nearest_format",
    "quantiser_step",
    "read_draft",
    "read_floats",
    "read_picture",
    "read_plane",
    "read_shown",
    "read_strips",
    "readable",
    "shrunk",
    "shrunk_size",
    "upright",
    "with_finer_tables",
    "without_unseen_pictures",
    "write_picture",
]
