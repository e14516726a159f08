"""Drop the unmarked copies that no page shows: thumbnails, alternates and editors' private data."""

from pikepdf import Dictionary, Name, Object, Stream

from spreadmark._documents.pdf.files import entry, unpacked
from spreadmark._images import Notice
from spreadmark._images.tags import xmp


def drop_copies(node: Object, notices: set[Notice]) -> None:
    """Resources and destinations may have any name, so a key alone does not tell."""
    is_page = entry(node, "/Type") in (Name.Page, Name.Template)
    is_stream = isinstance(node, Stream)
    for key, applies, notice in (
        ("/Thumb", is_page or "/EF" in node, Notice.PREVIEW_DROPPED),
        ("/Alternates", is_stream, Notice.PREVIEW_DROPPED),
        ("/PieceInfo", isinstance(entry(node, "/PieceInfo"), Dictionary), Notice.LAYERS_DROPPED),
    ):
        if applies and key in node:
            del node[key]
            notices.add(notice)


def xmp_of(node: Object) -> Stream | None:
    stream = node if entry(node, "/Type") == Name.Metadata else entry(node, "/Metadata")
    return stream if isinstance(stream, Stream) and "/Width" not in stream else None


def clean_xmp(stream: Stream, notices: set[Notice]) -> None:
    packet = unpacked(stream)
    if (rest := xmp.cleaned(packet, notices)) != packet:
        stream.write(rest)
