"""What a file says about its picture, and about how it was coded."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from numpy.typing import NDArray

from spreadmark._images.notices import Notice
from spreadmark._images.tags import exif, photoshop, xmp

# PNG's keywords, with the EXIF tag and the Dublin Core property that mean the same.
_TEXT_PLACES = {
    "Author": (exif.ARTIST, "creator"),
    "Copyright": (exif.COPYRIGHT, "rights"),
    "Description": (exif.DESCRIPTION, "description"),
    "Title": (None, "title"),
    "Software": (exif.SOFTWARE, None),
    "Comment": (exif.USER_COMMENT, None),
}
_SYNONYMS = {"Artist": "Author", "Creator": "Author", "Rights": "Copyright"}
# A text that one of the first few of its keyword already says is not repeated.
_MOST_COMPARED = 4


class ColourTags(NamedTuple):
    """What a file says about its colours other than by an ICC profile."""

    codes: tuple[int, int] | None = None
    """The primaries and the transfer function, as ITU-T H.273 numbers them."""
    is_full_range: bool = True
    gamma: float | None = None
    """The power that turns light into samples."""
    chromaticities: tuple[float, ...] | None = None
    """The x and y of white, red, green and blue."""


class ExtraChannels(NamedTuple):
    """A TIFF's channels beyond colour and alpha, which are never marked."""

    samples: NDArray[Any]
    kinds: tuple[int, ...]
    """0 for a spot colour or a mask, 1 for premultiplied alpha and 2 for plain alpha."""


@dataclass(frozen=True)
class Metadata:
    """The fields down to `extra_channels` can move between formats. The rest hold for `format`."""

    format: str = "png"
    icc_profile: bytes | None = None
    exif: bytes | None = None
    """Without the header that JPEG puts before it."""
    xmp: bytes | None = None
    dpi: tuple[float, float] | None = None
    photoshop: bytes | None = None
    """Photoshop's resources, with IPTC among them."""
    texts: tuple[tuple[str, str], ...] = ()
    """Keywords and their text, as in PNG."""
    colours: ColourTags = field(default_factory=ColourTags)
    extra_channels: ExtraChannels | None = None
    coding: dict[str, Any] = field(default_factory=dict)
    """The options that repeat the file's compression."""
    native: Any = None
    """All of the file but its pixels, ready to be written. Its form is the format's own."""
    native_only: frozenset[Notice] = frozenset()
    """The notices for what is in `native` alone, and so is lost to another format."""

    def for_pillow(self) -> dict[str, Any]:
        """Return the fields that Pillow knows, as it names them in `info` and in its options."""
        known = {"icc_profile": self.icc_profile, "xmp": self.xmp, "dpi": self.dpi}
        known["exif"] = self.exif and exif.HEADER + self.exif
        return {name: value for name, value in known.items() if value}

    def cleaned(
        self, notices: set[Notice], *, gain_map_bytes: int | None = None, gone: Iterable[int] = ()
    ) -> Self:
        """Remove unmarked copies, and all that points at a part which is not kept.

        `gone` holds the lengths of the previews that were dropped from elsewhere in the file.
        """
        return replace(
            self,
            exif=self.exif and exif.cleaned(self.exif, notices, gone),
            xmp=self.xmp and xmp.cleaned(self.xmp, notices, gain_map_bytes),
            photoshop=self.photoshop and photoshop.cleaned(self.photoshop, notices),
            # TIFF and JFIF write 1 for no resolution, and a JPEG holds at most 65535.
            dpi=self.dpi if self.dpi and all(1 < value < 65535 for value in self.dpi) else None,
        )

    def upright(self, was: int, notices: set[Notice]) -> Self:
        """Return the metadata of the same picture once the orientation `was` has been applied."""
        return replace(
            self,
            exif=self.exif and exif.upright(self.exif, was, notices),
            xmp=self.xmp and re.sub(exif.XMP_ORIENTATION, rb"\g<1>1", self.xmp),
            dpi=self.dpi[::-1] if self.dpi and was >= 5 else self.dpi,
        )

    def with_texts_as_tags(self, notices: set[Notice]) -> Self:
        """Move the texts into EXIF and XMP, and copy IPTC's creator and copyright there."""
        parts: dict[str, list[str]] = {}
        for keyword, text in (*self.texts, *photoshop.rights_in(self.photoshop).items()):
            keyword = keyword.rpartition(":")[2].capitalize()
            keyword = _SYNONYMS.get(keyword, keyword)
            if text and not any(text in part for part in parts.get(keyword, [])[:_MOST_COMPARED]):
                parts.setdefault(keyword, []).append(text)
        texts = {keyword: "; ".join(each) for keyword, each in parts.items()}
        places = {keyword: _TEXT_PLACES.get(keyword, (None, None)) for keyword in texts}
        tags = {tag: texts[keyword] for keyword, (tag, _) in places.items() if tag}
        names = {name: texts[keyword] for keyword, (_, name) in places.items() if name}
        new_exif, in_exif = (
            exif.with_texts(self.exif, tags, notices) if tags else (self.exif, set())
        )
        new_xmp, in_xmp = xmp.with_texts(self.xmp, names) if names else (self.xmp, set())
        if any(tag not in in_exif and name not in in_xmp for tag, name in places.values()):
            notices.add(Notice.METADATA_DROPPED)
        return replace(self, exif=new_exif, xmp=new_xmp, texts=())
