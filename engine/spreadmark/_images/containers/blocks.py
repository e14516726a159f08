"""The blocks of a GIF file."""

from typing import NamedTuple

from spreadmark._images.containers import MOST_PARTS, require_at_most

_EXTENSION, _IMAGE, _END = b"!,;"
# Blocks hold up to 255 bytes, so this is enough for frames of 260 MB together.
_MOST_BLOCKS = 4 * MOST_PARTS


class Counts(NamedTuple):
    frames: int
    blocks: int
    has_end: bool
    """False if the data ran out first."""


def count_gif(data: bytes, most_frames: int) -> Counts:
    """Count the frames up to `most_frames`, and the blocks and stray bytes on the way."""
    frames, blocks, has_end = 0, 0, False
    position, is_within = 13 + _palette_bytes(data[10]), False
    while position < len(data) and blocks <= _MOST_BLOCKS:
        byte, position, blocks = data[position], position + 1, blocks + 1
        if is_within:
            position, is_within = position + byte, byte > 0
        elif byte == _END or frames == most_frames:
            has_end = True
            break
        elif byte == _EXTENSION:
            position, is_within = position + 1, True
        elif byte == _IMAGE and position + 9 < len(data):
            position += 10 + _palette_bytes(data[position + 8])
            frames, is_within = frames + (position <= len(data)), True
    require_at_most(_MOST_BLOCKS, blocks, "blocks")
    return Counts(frames, blocks, has_end)


def _palette_bytes(flags: int) -> int:
    return 6 << (flags & 7) if flags & 128 else 0
