"""What a trace answers."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from spreadmark._registration.aligned import AlignedCopy

Reason = Literal["unconfirmed", "no_mark", "not_listed", "other_picture", "original_is_marked"]
Doubt = Literal["layer_not_found", "no_layer", "shared_id", "smaller_copy"]


@dataclass(frozen=True)
class Match:
    """A recipient whose mark is in the leak: a match if it is `bound`, and otherwise a lead."""

    recipient: str
    """The name as it was listed."""
    score: float
    """How well that recipient's mark fits, in standard deviations. It is at most about 65."""
    chance: float
    """A bound on the probability that anyone innocent on the list scores as high by accident."""
    bound: bool = False
    """Whether the layer that is tied to this very picture confirms the name. If not, the mark
    could have been planted by someone who has seen another of this recipient's pictures."""
    original_name: str | None = field(default=None, repr=False)
    """The original that this part of the leak shows, if one with a name was given."""
    page: int = field(default=1, repr=False)
    """The page or frame of the leak, counted from 1. For a leak that is a single picture, it is
    `original_page` if there is one."""
    box: tuple[int, int, int, int] = field(default=(0, 0, 0, 0), repr=False)
    """Roughly where in the picture: left, top, right and bottom, in its pixels as displayed."""
    doubt: Doubt | None = field(default=None, repr=False)
    """Why a lead is not a match: "layer_not_found"; "no_layer", for a mark that never had one;
    "shared_id", where names on the list differ only by case and so have the same mark; or
    "smaller_copy", where a small version of their copy was mixed into a larger picture."""
    key_name: str | None = field(default=None, repr=False)
    """The name of this mark's key, if the keys were given by name."""
    vouches_up_to: int | None = field(default=None, repr=False)
    """If the leak is larger than any part of a match's layer that was found: the longest side, in
    pixels, of a version of their copy that would explain the match."""
    asset: str | None = field(default=None, repr=False)
    """The id of the picture that they were sent, if a ledger was searched."""
    original_page: int | None = field(default=None, repr=False)
    """If the original is a document: the first of its pages that shows this picture, if known."""
    also_in: tuple[str, ...] = field(default=(), repr=False)
    """Other originals that hold the same picture, and may be where it leaked from."""


@dataclass(frozen=True)
class Trace:
    """Whose copies a picture was made from. It is falsy unless there is a match."""

    found: bool
    """Whether there is a match."""
    same_picture: bool | None = None
    """Whether the leak shows an original; None if none was given."""
    matches: tuple[Match, ...] = ()
    """Everyone whom the picture's own layer confirms, strongest first. A person comes once for
    each original, or each picture of a document."""
    marked: bool = False
    """Whether a mark under this key was seen, even if it names nobody on the list."""
    aligned: "AlignedCopy | None" = None
    """The leak laid over the original of the strongest match, or of any that it shows."""
    reason: Reason | None = None
    """Why there is no match: "unconfirmed", if there are leads; "not_listed", for a mark that is
    for nobody on the list or too faint; "no_mark"; "other_picture"; or "original_is_marked"."""
    key_name: str | None = None
    """The name of the mark's key, if one was seen and the keys were given by name."""
    complete: bool = True
    """False if anything was left unsearched, so that the file may hold more names."""
    original_name: str | None = field(default=None, compare=False, repr=False)
    """The original that the leak shows: a file's name, a mapping's key, or the path within the
    archive. None if it shows none, or one that has no name. Each match has its own too."""
    report_html: str | None = field(default=None, compare=False, repr=False)
    """With `include_report`: one self-contained HTML document, to print or hand on. It holds no
    key, no script, and no name but those matched."""
    leads: tuple[Match, ...] = ()
    """Everyone else whose mark is there, unconfirmed. A lead is no evidence against anyone."""
    cut_short: bool = field(default=False, repr=False)
    """Whether the leak's file ends early, so that only a part of its picture was searched."""
    is_original: bool = field(default=False, repr=False)
    """Whether the leak is an unmarked original itself, pixel for pixel."""
    original_is_marked: bool = field(default=False, repr=False)
    """Whether the only original that fits carries a mark itself, and so is somebody's copy."""
    by_ledger: bool = field(default=False, repr=False)
    """Whether a ledger was searched, in place of a list."""

    def __bool__(self) -> bool:
        return self.found
