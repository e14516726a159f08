"""Turn inline images into image XObjects."""

import zlib
from collections.abc import Sequence
from typing import Any

import pikepdf
from pikepdf import Array, Dictionary, Name, Object, PdfInlineImage, Stream

from spreadmark._documents.pdf.files import entry, members
from spreadmark._documents.pdf.operators import Operator


def header_of(image: Operator, resources: object) -> Dictionary:
    """Return an inline image's dictionary as an XObject would have it."""
    header = Dictionary(Type=Name.XObject, Subtype=Name.Image)
    for short, value in Object.parse(b"<<%b>>" % image.before).items():
        key = PdfInlineImage.KEY_ABBREVS.get(short.encode(), short.encode()).decode()
        if key in ("/ColorSpace", "/Filter"):
            value = _in_full(value, entry(resources, "/ColorSpace") if key != "/Filter" else None)
        if key != "/Length":
            header[key] = value
    return header


def _in_full(value: Any, spaces: object) -> Any:
    if isinstance(value, Array):
        return Array([_in_full(one, spaces) for one in members(value)])
    if not isinstance(value, Name):
        return value
    if full := PdfInlineImage.VALUE_ABBREVS.get(value.unparse()):
        return Name(full.decode())
    return value if (named := entry(spaces, value)) is None else named


def move_out(
    pdf: pikepdf.Pdf,
    owner: Object,
    holder: Object,
    resources: object,
    content: bytes,
    moved: Sequence[tuple[Operator, Stream]],
) -> None:
    """Have a page or a stream draw these XObjects, and name them in the resources of `holder`."""
    own = resources.copy() if isinstance(resources, Dictionary) else Dictionary()
    names = entry(own, "/XObject")
    names = names.copy() if isinstance(names, Dictionary) else Dictionary()
    pieces, done = [], 0
    for image, stream in moved:
        name = f"/Inline{stream.objgen[0]}"
        while name in names:
            name += "x"
        names[name] = stream
        pieces += [content[done : image.start], f" {name} Do".encode()]
        done = image.end
    own.XObject = names
    holder.Resources = own
    if not isinstance(owner, Stream):
        owner.Contents = pdf.make_stream(b"")
        owner = owner.Contents
    owner.write(zlib.compress(b"".join([*pieces, content[done:]])), filter=Name.FlateDecode)
