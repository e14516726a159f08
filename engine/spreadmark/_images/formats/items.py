"""What HEIC and AVIF share: which of a file's items a marked copy keeps, and how they join it."""

import math
import struct
from dataclasses import replace

import numpy as np

from spreadmark._images.colours import HDR_CURVES
from spreadmark._images.containers.bitstreams import Codes, av1_codes, hevc_codes
from spreadmark._images.containers.boxes import Container, Item, Property, write_container
from spreadmark._images.metadata import ColourTags, Metadata
from spreadmark._images.notices import Notice
from spreadmark._images.picture import Size, upright
from spreadmark._images.tags import embedded, exif, icc

_XMP = b"application/rdf+xml"
_EXIF_PREFIX = len(exif.HEADER).to_bytes(4) + exif.HEADER
_TRANSFORMS = (b"clap", b"irot", b"imir")
# These describe the old coded data, and the new brings its own.
_CODING = (b"hvcC", b"av1C", b"ispe", b"pixi", b"a1op", b"a1lx", b"lsel", b"rloc", b"clap")
_APERTURE = struct.Struct(">IIIIiIiI")
# A crop that leaves this share of the picture only hides what a codec's blocks added.
_MERE_PADDING = 0.98
# A picture, its gain map and its thumbnail have a block or two each.
_MOST_BLOCKS = 16
_LONGEST_ROLE = 256
_LIGHT_LEVELS = (b"clli", b"mdcv")
_ALPHA = (b"auxiliary:alpha", b"hevc:2015:auxid:1")
_DEPTH = (b"depth", b"disparity", b"matte", b"hevc:2015:auxid:2")
_CLIPS = (b"mpvd", b"moov")
# Codes of ITU-T H.273.
_PRIMARIES, _TRANSFERS, _MATRICES = (1, *range(4, 13), 22), (1, *range(4, 19)), (0, 1, 5, 6, 7, 9)
NO_MATRIX = 0
"""Only lossless files have it."""
_UNSAID, _USUAL_MATRIX, _TELEVISION = 2, 6, (5, 6)


def primary_of(container: Container) -> Item:
    """Return the primary item. A grid takes the properties that it lacks from its first tile."""
    item = container.items[container.primary]
    tiles = [container.items[number] for number in item.references.get(b"dimg", [])]
    wanted = {b"colr", b"av1C", b"hvcC"} - {p.kind for p in item.properties}
    inherited = [p for tile in tiles[:1] for p in tile.properties if p.kind in wanted]
    return replace(item, properties=inherited + item.properties)


def coded_bytes(container: Container) -> int:
    """Return how much of the file the primary picture takes."""
    numbers = with_inputs(container, {container.primary})
    return sum(len(extent) for n in numbers for extent in container.items[n].extents)


def orientation_of(item: Item) -> int:
    """Return the EXIF orientation that does what an item's turns and mirrorings do."""
    stored = shown = np.arange(6).reshape(2, 3)
    for kind, body, _ in item.properties:
        if kind == b"irot":
            shown = np.rot90(shown, body[0] & 3)
        elif kind == b"imir":
            shown = np.flip(shown, body[0] & 1)
    return next(n for n in range(1, 9) if np.array_equal(upright(stored, n), shown))


def colour_codes(container: Container) -> Codes | None:
    """Return the primary picture's codes. Those that no encoder knows become the nearest."""
    item = primary_of(container)
    codes: Codes | None
    if len(body := item.find(b"colr", b"nclx")) >= 11:
        codes = body[5], body[7], body[9], body[10] >= 128
    elif item.find(b"hvcC"):
        codes = hevc_codes(item.find(b"hvcC"))
    else:
        codes = av1_codes(
            container.items[item.references.get(b"dimg", [container.primary])[0]].data
        )
    return codes and (
        codes[0] if codes[0] in _PRIMARIES else _UNSAID,
        codes[1] if codes[1] in _TRANSFERS else _UNSAID,
        codes[2] if codes[2] in _MATRICES else _USUAL_MATRIX,
        codes[3],
    )


def crop_of(item: Item) -> tuple[slice, slice] | None:
    """Return the rows and columns that an item's clean aperture shows, if it hides any."""
    body = item.find(b"clap")
    if len(body) < _APERTURE.size:
        return None
    terms, parts = _APERTURE.unpack_from(body), []
    if not all(terms[1::2]):
        return None
    width, height, across, down = (n / d for n, d in zip(terms[::2], terms[1::2], strict=True))
    # The offsets are those of the aperture's centre from the picture's.
    for whole, length, offset in ((item.size[1], height, down), (item.size[0], width, across)):
        start = math.floor(offset + (whole - length) / 2)
        parts.append(slice(max(0, start), min(whole, start + round(length))))
    rows, columns = parts
    is_whole = (rows.stop - rows.start, columns.stop - columns.start) == item.size[::-1]
    return None if is_whole or any(p.start >= p.stop for p in parts) else (rows, columns)


def aperture(size: Size, whole: Size) -> Property:
    """Return the property that shows only the top left `size` of a `whole` picture."""
    offsets = size[0] - whole[0], 2, size[1] - whole[1], 2
    return Property(b"clap", _APERTURE.pack(size[0], 1, size[1], 1, *offsets), True)


def read_metadata(name: str, container: Container, colours: int, notices: set[Notice]) -> Metadata:
    """The picture is taken to be cropped, so that what its file hides is in no marked copy."""
    primary = primary_of(container)
    kept, has_gain_map = _kept_pictures(name, container, notices)
    items = {n: item for n, item in container.items.items() if n in kept}
    own = _own_properties(primary, colours, notices)
    items[container.primary] = Item(b"", properties=own)
    blocks: dict[str, bytes] = {}
    room = _MOST_BLOCKS
    for number, item in container.items.items():
        if item.kind not in (b"Exif", b"mime", b"uri "):
            continue
        subjects = item.references.get(b"cdsc") or [container.primary]
        if not kept.intersection(subjects):
            continue
        field = "exif" if item.kind == b"Exif" else "xmp" if _XMP in item.label else None
        room -= bool(field)
        block = _cleaned(item, field, has_gain_map, notices) if field and room >= 0 else None
        if not (field and block):
            is_signature = b"c2pa" in item.label
            notices.add(Notice.SIGNATURE_DROPPED if is_signature else Notice.METADATA_DROPPED)
            continue
        prefix = _EXIF_PREFIX if field == "exif" else b""
        label = b"\0" + _XMP + b"\0" if field == "xmp" else item.label
        items[number] = replace(item, extents=[prefix + block], label=label)
        if container.primary in subjects:
            blocks.setdefault(field, block)
    for kind, body in container.others.items():
        if kind in _CLIPS or embedded.holds_clip(bytes(body)):
            notices.add(Notice.CLIP_DROPPED)
        else:
            is_signature = b"c2pa" in bytes(body[:256])
            notices.add(Notice.SIGNATURE_DROPPED if is_signature else Notice.TRAILING_DATA_DROPPED)

    profile = next((p.body[4:] for p in own if _is_profile(p)), None)
    codes = colour_codes(container)
    # Android's encoder names television's primaries in the coded data of pictures that are sRGB.
    if codes and codes[0] in _TELEVISION and not primary.find(b"colr"):
        codes = None
    # A profile outranks the codes, but stands beside an HDR curve only for viewers that lack it.
    if codes and profile and codes[1] not in HDR_CURVES:
        codes = None
    groups = [group for group in container.groups if set(group[1]) <= kept]
    native_only = {Notice.GAIN_MAP_DROPPED} if has_gain_map else set()
    if any(map(primary.find, _LIGHT_LEVELS)):
        native_only.add(Notice.METADATA_DROPPED)
    return Metadata(
        name,
        icc_profile=profile,
        exif=blocks.get("exif"),
        xmp=blocks.get("xmp"),
        colours=ColourTags(codes[:2] if codes else None),
        native=Container(container.brands, container.primary, items, groups),
        native_only=frozenset(native_only),
    )


def _own_properties(primary: Item, colours: int, notices: set[Notice]) -> list[Property]:
    own = []
    for each in primary.properties:
        if _is_profile(each):
            own += [each] if icc.fitting(each.body[4:], colours, notices) else []
        elif embedded.may_hold_copy(each.body):
            notices.add(Notice.PREVIEW_DROPPED)
        elif each.kind not in _CODING:
            own.append(each)
    return own


def _is_profile(each: Property) -> bool:
    return each.kind == b"colr" and each.body.startswith((b"prof", b"rICC"))


def _cleaned(item: Item, field: str, has_gain_map: bool, notices: set[Notice]) -> bytes | None:
    data = item.data
    if field == "exif":
        block = data[4 + int.from_bytes(data[:4]) :].removeprefix(exif.HEADER)
        return Metadata(exif=block).cleaned(notices).exif
    if b"<" not in data[:64]:  # it is compressed, and so cannot be checked for copies
        return None
    return Metadata(xmp=data).cleaned(notices, gain_map_bytes=0 if has_gain_map else None).xmp


def _kept_pictures(name: str, container: Container, notices: set[Notice]) -> tuple[set[int], bool]:
    """Return the primary picture, its gain map and small thumbnails, and whether there is a map."""
    primary, items = container.primary, container.items
    replaced, gain_maps, thumbnails = {primary}, gain_map_items(container), set()
    for number, item in items.items():
        role, inputs = item.find(b"auxC")[:_LONGEST_ROLE], item.references.get(b"dimg", [])
        is_small = max(item.size) <= embedded.LARGEST_THUMBNAIL and not inputs
        is_ours = primary in item.references.get(b"auxl", [])
        if is_ours and any(sign in role for sign in _ALPHA):
            replaced.add(number)
        elif primary in item.references.get(b"thmb", []) and is_small:
            thumbnails.add(number)
    if gain_maps and not _outlives_crop(name, items[primary], [items[n] for n in gain_maps]):
        replaced, gain_maps = replaced | gain_maps, set()
        notices.add(Notice.GAIN_MAP_DROPPED)
    replaced = with_inputs(container, replaced)
    kept = (with_inputs(container, gain_maps) | thumbnails) - replaced
    tiles = {n for item in items.values() for n in item.references.get(b"dimg", [])}
    for number in items.keys() - kept - replaced - tiles:
        item, role = items[number], items[number].find(b"auxC")[:_LONGEST_ROLE]
        if b"thmb" in item.references or b"thumbnail" in role:
            notices.add(Notice.PREVIEW_DROPPED)
        elif any(sign in role for sign in _DEPTH):
            notices.add(Notice.DEPTH_MAP_DROPPED)
        elif item.find(b"ispe") and not any(sign in role for sign in _ALPHA):
            notices.add(Notice.EXTRA_IMAGES_DROPPED)
    return kept | {primary}, bool(gain_maps)


def gain_map_items(container: Container) -> set[int]:
    """Return the primary picture's gain map, and the item that joins the two if there is one."""
    found = set()
    for number, item in container.items.items():
        role, inputs = item.find(b"auxC")[:_LONGEST_ROLE], item.references.get(b"dimg", [])
        if item.kind == b"tmap" and inputs[:1] == [container.primary]:
            found |= {number, *inputs}
        elif b"hdrgainmap" in role and container.primary in item.references.get(b"auxl", []):
            found.add(number)
    return found - {container.primary}


def _outlives_crop(name: str, primary: Item, gain_map: list[Item]) -> bool:
    """Say whether a gain map still fits once its picture's crop is applied to the pixels."""
    crop = crop_of(primary)
    if name == "avif":  # libavif refuses a map whose crop is not its picture's
        return not any(item.find(b"clap") for item in (primary, *gain_map))
    if crop is None or any(item.find(b"clap") for item in gain_map):
        return True
    shown = math.prod(part.stop - part.start for part in crop)
    return shown > _MERE_PADDING * math.prod(primary.size)


def with_inputs(container: Container, numbers: set[int]) -> set[int]:
    """Add the items that these are derived from, such as a grid's tiles."""
    found, pending = set(numbers), list(numbers)
    while pending:
        new = set(container.items[pending.pop()].references.get(b"dimg", [])) - found
        found |= new
        pending += new
    return found


def resize(metadata: Metadata, size: Size, notices: set[Notice]) -> Metadata:
    """A gain map is stretched to its picture, so only the item that joins the two has to change."""
    kept: Container | None = metadata.native
    if kept is None:
        return metadata
    items, blocks = dict(kept.items), {b"Exif": metadata.exif, b"mime": metadata.xmp}
    for number, item in kept.items.items():
        if item.kind == b"tmap":
            is_turned = (item.size[0] > item.size[1]) != (size[0] > size[1])
            extent = Property(b"ispe", struct.pack(">4xII", *(size[::-1] if is_turned else size)))
            properties = [extent if p.kind == b"ispe" else p for p in item.properties]
            items[number] = replace(item, properties=properties)
        is_ours = kept.primary in item.references.get(b"cdsc", [kept.primary])
        if is_ours and (block := blocks.pop(item.kind, None)):
            prefix = _EXIF_PREFIX if item.kind == b"Exif" else b""
            items[number] = replace(item, extents=[prefix + block])
    return replace(metadata, native=replace(kept, items=items))


def joined(coded: Container, kept: Container | None) -> bytes:
    """Return the file of a newly coded picture, with all that was kept of the old file."""
    if kept is None:
        return write_container(coded)
    own = kept.items[kept.primary].properties
    transforms = [p for p in own if p.kind in _TRANSFORMS]
    colours = kept_colours(own, primary_of(coded))
    descriptions = [p for p in own if p.kind not in (*_TRANSFORMS, b"colr")]
    numbers = {n: -n for n in coded.items} | {coded.primary: kept.primary}
    tiles = coded.items[coded.primary].references.get(b"dimg", [])
    items = {}
    for number, item in coded.items.items():
        # A transform applies to all that precedes it, so those come last.
        properties = [p for p in item.properties if p.kind not in (b"colr", *_TRANSFORMS)]
        if number == coded.primary or number in tiles:
            properties += colours + (descriptions if number == coded.primary else [])
        properties += [p for p in item.properties if p.kind in _TRANSFORMS]
        if number == coded.primary or b"auxl" in item.references:
            properties += transforms
        references = {kind: [numbers[n] for n in old] for kind, old in item.references.items()}
        items[numbers[number]] = replace(item, properties=properties, references=references)
    # Metadata comes first, for readers that fetch only a file's start.
    others = {n: item for n, item in kept.items.items() if n != kept.primary}
    items = (
        {n: item for n, item in others.items() if item.kind in (b"Exif", b"mime")} | items | others
    )
    has_tone_map = any(item.kind == b"tmap" for item in items.values())
    brands = coded.brands + (b"tmap" if has_tone_map else b"")
    return write_container(Container(brands, kept.primary, items, kept.groups))


def kept_colours(own: list[Property], coded: Item) -> list[Property]:
    """Keep the profile, primaries and curve. The matrix and range are those of the new coding."""
    used = coded.find(b"colr", b"nclx")
    colours = [p for p in own if p.kind == b"colr"]
    return [
        p._replace(body=p.body[:8] + used[8:]) if used and p.body.startswith(b"nclx") else p
        for p in colours
    ]
