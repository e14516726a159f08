"""Tell whether an ICC profile can describe a picture's samples."""

from spreadmark._images.notices import Notice

_SPACES = {1: b"GRAY", 3: b"RGB ", 4: b"CMYK"}
# Links, abstract profiles and named colours do not say what a sample looks like.
_CLASSES = (b"scnr", b"mntr", b"prtr", b"spac")
_HEADER_BYTES = 132


def describes(profile: bytes, colours: int) -> bool:
    """Say whether a profile is whole, and for pictures with so many channels of colour."""
    return (
        _HEADER_BYTES <= int.from_bytes(profile[:4]) <= len(profile)
        and profile[12:16] in _CLASSES
        and profile[16:20] == _SPACES[colours]
        and profile[36:40] == b"acsp"
    )


def fitting(profile: bytes | None, colours: int, notices: set[Notice]) -> bytes | None:
    """Drop a profile that viewers ignore: in another format, it could spoil or recolour a file."""
    if profile and not describes(profile, colours):
        notices.add(Notice.METADATA_DROPPED)
        return None
    return profile or None


def unpadded(profile: bytes) -> bytes:
    """libpng refuses a profile that is longer than it says."""
    return profile[: int.from_bytes(profile[:4])]
