"""What a trace found, in the words that the page, the command line and the report all use."""

from collections.abc import Iterator, Sequence

from spreadmark._tracing.result import Trace
from spreadmark._tracing.verdict import Reason

_REASONS: dict[Reason, tuple[str, str]] = {
    "no_mark": (
        "Nobody is named: no mark was found.",
        "The picture may never have been marked, may have been marked under another key, or may "
        "have lost its mark. This clears nobody.",
    ),
    "not_listed": (
        "Nobody is named: there is a mark, but it is for no one listed, or too faint to say whose.",
        "Check that the list is complete, and spells each name as it was for marking.",
    ),
    "other_picture": (
        "Nobody is named: the picture does not show the original.",
        "Trace it again with the very photo that was marked, or with no original.",
    ),
    "moved_mark": (
        "Nobody is named: there is a mark, but it was not made for the original.",
        "Either the mark was lifted from another picture and planted here, or the very photo that "
        "was marked is not the one that it was traced against. A version that was cropped or "
        "graded differently will not do.",
    ),
    "original_is_marked": (
        "Nobody is named: the file that was given as the original carries a mark itself.",
        "It is somebody's copy. Trace again with the photo as it was before it was marked.",
    ),
}
_CONFIRMED = (
    "confirmed by a layer of the mark that is tied to this very picture, and cannot be copied from "
    "another picture."
)
_UNCONFIRMED = (
    "not confirmed by the layer that is tied to this very picture: that layer is too faint here, "
    "or the copy was made by an earlier release. Such a match could have been planted, with a mark "
    "lifted from another picture that the same person was sent."
)
_WITHOUT_ORIGINAL = (
    "A match without the original could have been planted, since a mark that was moved here from "
    "another picture would pass too. The original lets a trace check the layer that is tied to "
    "this very picture."
)
_TRY_THE_ORIGINAL = "Far poorer copies are traced with the original."
_CUT_SHORT = (
    "The search reached its limit before it had covered everything, so it may have missed "
    "someone. Trace each page or part on its own, or with a shorter list."
)


def verdict_of(trace: Trace) -> tuple[str, ...]:
    """Return a trace's answer in one sentence, and then a short paragraph for each thing to know.

    >>> verdict_of(trace("leak.jpg", ["Desk A", "Desk B"], key="secret"))[0]
    'The picture was made from the copy that was marked for “Desk B”.'
    """
    words = _for_matches(trace) if trace.matches else _for_nobody(trace)
    return (*words, *([] if trace.complete else [_CUT_SHORT]))


def _for_matches(trace: Trace) -> Iterator[str]:
    names = [match.recipient for match in trace.matches]
    if len(names) == 1:
        yield f"The picture was made from the copy that was marked for {_joined(names)}."
    else:
        yield f"The picture was put together from the copies of {_joined(names)}."
    if trace.same_picture is None:
        yield _WITHOUT_ORIGINAL
        return
    for bound, words in ((True, _CONFIRMED), (False, _UNCONFIRMED)):
        some = [m.recipient for m in trace.matches if m.bound == bound]
        if len(some) == len(names):
            yield f"{'The name' if len(some) == 1 else 'Each name'} is {words}"
        elif some:
            yield f"{_joined(some)} {'is' if len(some) == 1 else 'are'} {words}"


def _for_nobody(trace: Trace) -> Iterator[str]:
    yield from _REASONS[trace.reason or "no_mark"]
    if trace.same_picture is None:
        yield _TRY_THE_ORIGINAL


def _joined(names: Sequence[str]) -> str:
    *others, last = (f"“{name}”" for name in names)
    return f"{', '.join(others)} and {last}" if others else last
