"""What a trace found, in the words that the page, the command line and the report all use."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from spreadmark._tracing.result import Match, Trace
from spreadmark.saving import encodable

_ODDS = {1e-12: "a trillion", 1e-9: "a billion"}

_CONFIRMED = (
    "confirmed by a layer of the mark that is tied to this very picture, and cannot be copied from "
    "one that looks different."
)
_NO_EVIDENCE = "A lead is no evidence against anyone."
# For each doubt: why the name is only a lead, what would confirm it, and what to do next.
_LAYER_NOT_FOUND = (
    "The layer that ties a mark to this very picture was not found, and the rest of a mark can be "
    "copied from one picture to another."
)
_DOUBTS = {
    "no_original": (
        _LAYER_NOT_FOUND,
        "Adding the very file that was marked, as the original, could confirm it.",
        "Add the very file that was marked, as the original, and trace again.",
    ),
    "layer_not_found": (
        _LAYER_NOT_FOUND,
        "A larger or cleaner copy of the leak could confirm it.",
        "Look for a larger or cleaner copy of the leak, and check that the original is the very "
        "file that was marked.",
    ),
    "not_confirmed": (
        _LAYER_NOT_FOUND,
        "A larger or cleaner copy of the leak could confirm it.",
        "Look for a larger or cleaner copy of the leak.",
    ),
    "no_layer": (
        "The mark holds text, or was made by version 1.0. It has no layer that ties it to this "
        "very picture, and such a mark can be copied from one picture to another.",
        "Only evidence from outside the picture could confirm it.",
        "Check your records of who was sent this picture. Mark new copies for recipients, so that "
        "they have the layer.",
    ),
    "smaller_copy": (
        "It looks as if a smaller copy of theirs was mixed in: the picture has fine detail that "
        "lacks their mark. Anyone who saw a small version of their copy could do that.",
        "Only evidence from outside the picture could settle it.",
        "Check where a small version of their copy was published, and that the original is the "
        "very file that was marked.",
    ),
    "shared_id": (
        "Names on the list that differ only by case have the same mark, so it cannot say whose "
        "copy this is.",
        "Only your records of who was sent this picture could settle it.",
        "Check your records, and trace again with only those who were sent this picture. If the "
        "spellings are one person, list that person once.",
    ),
}
_ADD_THE_ORIGINAL = (
    "add the very file that was marked, as the original: far poorer copies are traced with it."
)
_MARKED_ORIGINAL = "carries a mark itself, and so is somebody's copy"
_CUT_SHORT = (
    "The file is cut short, so the search is incomplete and may have missed someone. Get the whole "
    "file if you can."
)
_INCOMPLETE = (
    "The search is incomplete: it reached its limit before it had covered everything, and may have "
    "missed someone. Trace each page or part on its own, against only the likeliest originals, and "
    "check that those can be read."
)
_INCOMPLETE_BY_LEDGER = (
    "The search is incomplete, and may have missed someone. Either some copies were marked under a "
    "key that the service no longer has, which must be put back, or the search reached its limit: "
    "trace each page or part on its own."
)


def odds_of(chance: float) -> str:
    """Return in words the `chance` of a match or a lead, which is always under one in a million.

    >>> odds_of(2e-10)
    'under 1 in a billion'
    """
    return "under 1 in " + next((n for most, n in _ODDS.items() if chance < most), "a million")


def verdict_of(trace: Trace, *, name_leads: bool = True) -> tuple[str, ...]:
    """Return a trace's headline, and then a short paragraph for each thing to know.

    Where there is no match, the last says what to do next.

    Args:
        trace: What `trace` returned.
        name_leads: False leaves out the names of leads, for words that are handed on.

    >>> names = ["agency-a@example.com", "agency-b@example.com"]
    >>> verdict_of(trace("leak.jpg", names, key="secret", original="photo.jpg"))[0]
    'Match: the picture was made from the copy that was marked for “agency-b@example.com”.'
    """
    incomplete = _INCOMPLETE_BY_LEDGER if trace.by_ledger else _INCOMPLETE
    limits = [_CUT_SHORT] if trace.cut_short else [] if trace.complete else [incomplete]
    if trace.matches:
        return (*_for_matches(trace, name_leads), *limits)
    for_nobody = _for_nobody_sent if trace.by_ledger else _for_nobody
    *words, next_step = _for_leads(trace, name_leads) if trace.leads else for_nobody(trace)
    return (*words, *limits, next_step)


def _for_matches(trace: Trace, name_leads: bool) -> Iterator[str]:
    people = _people(trace.matches)
    if len(people) > 1:
        yield f"Match: the file holds the copies that were marked for {_joined(people)}."
    elif len(trace.matches) > 1:
        yield f"Match: the file holds copies that were marked for {_joined(people)}."
    else:
        yield f"Match: the picture was made from the copy that was marked for {_joined(people)}."
    yield f"{'Each' if len(people) > 1 else 'The'} name is {_CONFIRMED}"
    if sides := [one.vouches_up_to for one in trace.matches if one.vouches_up_to]:
        yield (
            f"This vouches for the picture only up to about {min(sides):,} pixels. No finer layer "
            "was found, so a published version of their copy at that size would give it too."
            + ("" if trace.same_picture else " The original may settle that.")
        )
    yield from _places(trace.matches, trace, "Match")
    if trace.leads:
        yield f"There is also {_leads(trace, name_leads)}"
        yield from _about_leads(trace, name_leads)
    yield from _about_originals(trace)


def _for_leads(trace: Trace, name_leads: bool) -> Iterator[str]:
    yield f"No match, only {_leads(trace, name_leads)}"
    yield from _about_leads(trace, name_leads)
    yield from _about_originals(trace)
    yield " ".join(next_step for _, _, next_step in _doubts(trace))


def _leads(trace: Trace, name_leads: bool) -> str:
    people = _people(trace.leads)
    if not name_leads:
        whose = f"{len(people)} people" if len(people) > 1 else "someone"
        whose += " on the list, not named here,"
    else:
        whose = _joined(people)
    remedies = " ".join(remedy for _, remedy, _ in _doubts(trace))
    return f"a lead: the mark of {whose} is there, but is not confirmed. {remedies}"


def _about_leads(trace: Trace, name_leads: bool) -> Iterator[str]:
    yield " ".join(dict.fromkeys([_NO_EVIDENCE, *(why for why, _, _ in _doubts(trace))]))
    if name_leads:
        yield from _places(trace.leads, trace, "Lead")


def _doubts(trace: Trace) -> list[tuple[str, str, str]]:
    def doubt_of(lead: Match) -> str:
        if lead.doubt in ("no_layer", "shared_id", "smaller_copy"):
            return lead.doubt
        if trace.by_ledger:
            return "not_confirmed"
        # Where originals have names, a lead without one lies in a picture that shows none.
        has_original = trace.same_picture and (lead.original_name or not trace.original_name)
        return "layer_not_found" if has_original and not trace.original_is_marked else "no_original"

    return [_DOUBTS[doubt] for doubt in dict.fromkeys(map(doubt_of, trace.leads))]


def _places(named: Sequence[Match], trace: Trace, kind: str) -> Iterator[str]:
    """Say who is in which picture, with no more detail than tells the pictures apart."""
    pictures = {(one.original_name, one.page, one.box) for one in (*trace.matches, *trace.leads)}
    alike = Counter((original, page) for original, page, _ in pictures)
    has_pages = any(page > 1 for _, page in alike)
    places: dict[str, list[Match]] = {}
    pages: dict[tuple[str | None, str], set[int]] = {}
    for one in named:
        if one.original_page:
            pages.setdefault((one.original_name, one.recipient), set()).add(one.original_page)
            continue
        place = f" on page {one.page}" if has_pages else ""
        if alike[one.original_name, one.page] > 1 or (len(alike) > 1 and not one.original_name):
            place += " from {},{} to {},{}".format(*one.box)
        place += f" that shows {_quoted(one.original_name)}" if one.original_name else ""
        places.setdefault(place, []).append(one)
    for place, there in places.items():
        if place:
            yield f"{kind} in the picture{place}: {_joined(_people(there))}."
    for (document, person), numbers in pages.items():
        *others, last = map(str, sorted(numbers))
        place = f"pages {', '.join(others)} and {last}" if others else f"page {last}"
        place += f" of {_quoted(document) if document else 'the document'}"
        yield f"{kind} in what is pictured on {place}: {_quoted(person)}."
    if shared := [name for name in named[0].also_in if all(name in one.also_in for one in named)]:
        yield f"It is also in {_joined(shared)}, and may have leaked from there instead."


def _about_originals(trace: Trace) -> Iterator[str]:
    if trace.original_is_marked:
        yield f"The file that was given as the original {_MARKED_ORIGINAL}."
    elif trace.same_picture is False and not trace.by_ledger:
        yield "The picture shows no original that was given, so it was traced without one."


def _for_nobody(trace: Trace) -> Iterator[str]:
    original = _quoted(trace.original_name) if trace.original_name else ""
    if trace.is_original:
        yield f"No match: this is your unmarked original{original and ', '}{original}."
        yield (
            "This is your unmarked original: the same picture as the one you gave, with no mark "
            "under this key. If it is what leaked, check the key, and ask who could reach the "
            "file. If not, give the leak as the picture, and this file as the original."
        )
    elif trace.reason == "original_is_marked":
        yield (
            f"No match: the file given as the original{original and ' '}{original} "
            f"{_MARKED_ORIGINAL}."
        )
        yield (
            "Check that the leak and the original are not swapped, and add the very file that "
            "was marked, as it was before marking."
        )
    elif trace.reason == "other_picture":
        yield "No match: the picture shows no original that was given."
        yield f"Check the key, and {_ADD_THE_ORIGINAL}"
    elif trace.reason == "not_listed":
        key = f" under the key {_quoted(trace.key_name)}" if trace.key_name else ""
        yield (
            f"No match: there is a mark{key}, but it is for no one listed, or too faint to say "
            "whose."
        )
        yield (
            "Check that the list is complete, and has each name as it was for marking: use the "
            "same column, or the copies' manifest."
            + ("" if trace.same_picture else f" Then {_ADD_THE_ORIGINAL}")
        )
    else:
        yield "No match: no mark was found."
        yield (
            "The picture may never have been marked, may have been marked under another key, or "
            "may have lost its mark. This clears nobody."
        )
        yield (
            "Check the key, and that the original is the very file that was marked. Then look for "
            "a larger or cleaner copy of the leak."
            if trace.same_picture
            else f"Check the key, and {_ADD_THE_ORIGINAL}"
        )


def _for_nobody_sent(trace: Trace) -> Iterator[str]:
    shown = _quoted(trace.original_name or "")
    if trace.is_original:
        yield f"No match: this is your unmarked original, {shown}."
        yield "If it is what leaked, ask who could reach the file."
        return
    if trace.marked:
        yield (
            "No match: there is a mark, but it is too faint to say whose, or its picture or its "
            "person is not in the register. They may have been erased."
        )
    elif trace.same_picture:
        yield f"No match: the picture shows {shown}, but no mark was found. This clears nobody."
    else:
        yield "No match: the picture shows nothing in the register, and no mark was found."
    yield (
        "Look for a larger or cleaner copy of the leak. If it was marked outside the register, "
        "trace it with its key, list and original."
    )


def _people(named: Iterable[Match]) -> list[str]:
    return list(dict.fromkeys(one.recipient for one in named))


def _joined(names: Sequence[str]) -> str:
    *others, last = map(_quoted, names)
    return f"{', '.join(others)} and {last}" if others else last


def _quoted(name: str) -> str:
    return f"“{encodable(name)}”"
