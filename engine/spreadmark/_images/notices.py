"""What a marked file no longer has, or has in another form, and where its mark falls short."""

from enum import StrEnum
from typing import Self


class Notice(StrEnum):
    """Something that marking dropped, changed or could not achieve. The value is a stable code.

    >>> Notice("clip_dropped").sentence
    'The video clip was dropped, since it shows the picture unmarked.'
    """

    sentence: str
    """The same in words, for people."""

    def __new__(cls, code: str, sentence: str = "") -> Self:
        notice = str.__new__(cls, code)
        notice._value_, notice.sentence = code, sentence
        return notice

    def __repr__(self) -> str:
        return repr(self.value)

    FORMAT_CHANGED = (
        "format_changed",
        "The file is now a PNG, since its own format could not hold the marked picture.",
    )
    PALETTE_EXPANDED = (
        "palette_expanded",
        "The palette or the few grey levels became the full range that a mark needs.",
    )
    DEPTH_REDUCED = "depth_reduced", "The picture has fewer bits a sample than it came with."
    COLOURS_CONVERTED = (
        "colours_converted",
        "The colours were converted to another colour space, to display as they did.",
    )
    COMPRESSION_CHANGED = (
        "compression_changed",
        "The file's kind of compression could not be repeated, and a common one took its place.",
    )
    ORIENTATION_APPLIED = (
        "orientation_applied",
        "The pixels were turned upright, in place of the orientation tag.",
    )
    CHANNELS_DROPPED = (
        "channels_dropped",
        "Extra channels were dropped: they showed a picture unmarked, or the output is no TIFF.",
    )
    GAIN_MAP_DROPPED = (
        "gain_map_dropped",
        "The HDR gain map was dropped, so HDR screens show the picture at ordinary brightness.",
    )
    DEPTH_MAP_DROPPED = (
        "depth_map_dropped",
        "The depth map or portrait matte was dropped, so the background blur cannot be edited.",
    )
    PREVIEW_DROPPED = (
        "preview_dropped",
        "An unmarked preview, thumbnail or original was dropped, or unknown data that may be one.",
    )
    CLIP_DROPPED = (
        "clip_dropped",
        "The video clip was dropped, since it shows the picture unmarked.",
    )
    EXTRA_IMAGES_DROPPED = (
        "extra_images_dropped",
        "Only the primary picture was marked. The file's other pictures were dropped.",
    )
    LAYERS_DROPPED = (
        "layers_dropped",
        "The editor's layers were dropped, since they hold the picture unmarked.",
    )
    SIGNATURE_DROPPED = (
        "signature_dropped",
        "The Content Credentials (C2PA) were dropped, since they sign the unmarked file.",
    )
    MAKER_NOTE_DROPPED = (
        "maker_note_dropped",
        "The camera maker's private notes were dropped, since they could not be kept whole.",
    )
    METADATA_DROPPED = (
        "metadata_dropped",
        "Some metadata was dropped: it was damaged, or the output has no place for it.",
    )
    TRAILING_DATA_DROPPED = (
        "trailing_data_dropped",
        "Data of an unknown kind after the end of the picture was dropped.",
    )
    TEXT_NOT_MARKED = (
        "text_not_marked",
        "Only the document's pictures are marked. Its text, vector art, one-bit scans and "
        "pictures under 128 pixels are not, so a leak of those alone cannot be traced.",
    )
    PICTURE_NOT_MARKED = (
        "picture_not_marked",
        "A logo, backdrop or small picture in the document could not hold a mark, and has none.",
    )
    FILE_GREW = "file_grew", "The marked file is more than twice the size of the one that came."
    MARK_IS_FRAIL = (
        "mark_is_frail",
        "The mark is frail in this picture: an everyday copy, such as a JPEG, would lose it.",
    )
    MARK_MAY_SHOW = (
        "mark_may_show",
        "The mark may show: to be readable, it had to be stronger than its strength allows.",
    )
