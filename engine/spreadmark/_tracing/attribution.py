"""Say which file and page each name's picture is from, where several files hold that picture."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from spreadmark._sources.pictures import Contents
from spreadmark._tracing.verdict import Examined, Named, Shown

# A picture with less of the leak than this lies on a page.
_ON_A_PAGE = 0.6

Choice = Callable[[str, Shown], Sequence[Shown]]
"""Given a recipient and what the leak shows: the originals that it may be, the likeliest first."""


def attributed(examined: Examined, contents: Contents, choose: Choice) -> Examined:
    """Give each name its `original_name` and its pages."""
    named, replaced = [], {}
    for one in examined.named:
        likeliest = choose(one.match.recipient, one.shown) if one.shown else []
        match, shown = one.match, next(iter(likeliest), None)
        if shown:
            replaced[id(one.shown)], page = shown, shown.original.original_page
            others = (each.name for each in likeliest if each.name and each.name != shown.name)
            match = replace(
                match,
                original_name=shown.name,
                original_page=page,
                page=match.page if contents.has_pages else page or 1,
                also_in=tuple(dict.fromkeys(others)),
            )
        named.append(Named(match, shown))
    return replace(examined, named=named, shown=[replaced.get(id(s), s) for s in examined.shown])


def by_likelihood(examinations: Sequence[Examined]) -> Choice:
    """Prefer the file that holds the most of the leak, and then one of the leak's own kind."""
    shown = (one for examination in examinations for one in examination.shown)
    held = Counter(file for one in shown for file in {e.original.file for e in (one, *one.twins)})

    def choose(_: str, one: Shown) -> Sequence[Shown]:
        picture = one.picture
        is_of_a_page = bool(picture.embedded or picture.box or one.area.cells.mean() < _ON_A_PAGE)

        def merit(each: Shown) -> tuple[int, bool, bool]:
            original = each.original
            is_same_kind = bool(original.embedded) == is_of_a_page
            is_in_place = bool(picture.embedded) and original.page == picture.page
            return held[original.file], is_same_kind, is_in_place

        # Among image files alone, the mark has chosen already.
        twins = one.twins if any(e.original.embedded for e in (one, *one.twins)) else ()
        return sorted((one, *twins), key=merit, reverse=True)

    return choose
