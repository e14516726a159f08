"""What keeps a PDF from being marked: a signature, a video, or a picture in an XFA form."""

import re

from pikepdf import Dictionary, Name

from spreadmark._documents.base import unmarkable
from spreadmark._documents.pdf.files import File, entry, members
from spreadmark._documents.pdf.objects import Found
from spreadmark.errors import SpreadmarkError, UnsupportedImageError

_MEDIA = (Name.Screen, Name.Movie, Name.RichMedia)
# A JPEG, PNG, GIF, TIFF or BMP in Base64, of more bytes than an icon takes.
_XFA_PICTURE = re.compile(rb">\s*+(?:/9j/|iVBORw|R0lGOD|SUkq|TU0A|Qk)[\w+/\s&#;]{2000}")


def refusal_for(found: Found, file: File) -> SpreadmarkError | None:
    node, page = found
    is_signed = "/ByteRange" in node and "/Contents" in node
    if is_signed or any(
        isinstance(entry(node, "/Perms", k), Dictionary) for k in ("/DocMDP", "/UR3")
    ):
        return UnsupportedImageError(
            "The PDF is signed or certified, or has Reader's usage rights, and marking would break "
            "that. Mark the unsigned file, then sign each copy.",
            "signed_document",
        )
    if entry(node, "/Subtype") in _MEDIA or entry(node, "/S") == Name.Rendition:
        return unmarkable(page, "a video or a media player", "Put a still or a link in its place.")
    if "/XFA" in node and any(_XFA_PICTURE.search(file.content(one)) for one in members(node.XFA)):
        return unmarkable(page, "a picture in an XFA form", "Print the form to a plain PDF.")
    return None
