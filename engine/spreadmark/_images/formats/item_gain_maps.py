"""Replace the gain maps of a HEIC or AVIF with reduced ones."""

from collections.abc import Callable
from dataclasses import replace

from PIL import Image

from spreadmark._images import gain_maps
from spreadmark._images.containers.boxes import Container, Item, write_container
from spreadmark._images.formats import codec_for, item_costs, items
from spreadmark._images.notices import Notice
from spreadmark._images.picture import Picture

Encoder = Callable[[Image.Image], Container]
# Apple's and ISO's may stand side by side.
_MOST_MAPS = 2
_ROLE_AND_TURNS = (b"auxC", b"irot", b"imir")


def with_reduced_gain_maps(picture: Picture, encode: Encoder) -> Picture:
    """A map that cannot be decoded is dropped, with all that describes it."""
    kept: Container | None = picture.metadata.native
    if kept is None or not (parts := items.gain_map_items(kept)):
        return picture
    gone = items.with_inputs(kept, parts) - {kept.primary}
    rest = {n: item for n, item in kept.items.items() if n not in gone}
    try:
        new = {n: kept.items[n] for n in sorted(parts)}
        maps = [n for n in new if new[n].kind != b"tmap"]
        if len(maps) > _MOST_MAPS:
            raise ValueError("no picture needs so many maps")
        new |= {n: _reduced(kept, n, picture, encode) for n in maps}
    except (OSError, SyntaxError, ValueError, EOFError, RuntimeError, LookupError):
        rest = {n: i for n, i in rest.items() if not _describes_only(i, gone)}
        groups = [group for group in kept.groups if gone.isdisjoint(group[1])]
        picture = picture.with_metadata(native=replace(kept, items=rest, groups=groups))
        return picture.with_notices({Notice.GAIN_MAP_DROPPED})
    rest |= new
    groups = [group for group in kept.groups if rest.keys() >= set(group[1])]
    return picture.with_metadata(native=replace(kept, items=rest, groups=groups))


def _describes_only(item: Item, numbers: set[int]) -> bool:
    return b"cdsc" in item.references and numbers.issuperset(item.references[b"cdsc"])


def _reduced(kept: Container, number: int, picture: Picture, encode: Encoder) -> Item:
    """The map is decoded as the primary picture of a file of its own."""
    old = kept.items[number]
    inputs = {kind: to for kind, to in old.references.items() if kind == b"dimg"}
    coding = [p for p in old.properties if p.kind not in _ROLE_AND_TURNS]
    parts = {n: kept.items[n] for n in sorted(items.with_inputs(kept, {number}))}
    parts[number] = Item(old.kind, old.extents, properties=coding, references=inputs)
    alone = Container(kept.brands.replace(b"tmap", b"mif1"), number, parts)
    if item_costs.decoded_pixels(alone, [number]) > gain_maps.MOST_PIXELS:
        raise ValueError("no picture needs so large a map")
    source = codec_for(picture.metadata.format).open(write_container(alone), 0, True)
    image = Picture(*source.samples()).to_plain_pillow()
    if items.primary_of(alone).find(b"pixi")[4:5] == b"\1":
        image = image.convert("L")
    coded = encode(gain_maps.reduced(image, gain_maps.reduced_size(image.size, picture.size)))
    new = coded.items[coded.primary]
    colours = items.kept_colours(old.properties, new)
    properties = colours + [p for p in new.properties if not (colours and p.kind == b"colr")]
    return replace(
        old,
        kind=new.kind,
        extents=new.extents,
        properties=properties + [p for p in old.properties if p.kind in _ROLE_AND_TURNS],
        references={kind: to for kind, to in old.references.items() if kind != b"dimg"},
    )
