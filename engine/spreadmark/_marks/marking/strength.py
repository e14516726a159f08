"""Choose how strong a mark is. Here `error` is the mean squared error that it adds to a picture."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from spreadmark._marks.marking.canvas import Canvas
from spreadmark._marks.marking.distortion import to_error
from spreadmark._marks.marking.everyday import FRAIL_MARGIN_DB, Edit, EverydayCopies, threats

Strength = Literal["robust", "invisible"]

MIN_PSNR, MAX_PSNR = 25.0, 70.0


@dataclass(frozen=True)
class _Level:
    """A strength aims at a `visibility`, within a range of PSNR."""

    aim: float
    strongest_psnr: float
    faintest_psnr: float
    limit: float
    """The visibility that is not exceeded to reach the faintest PSNR."""
    frail_limit: float
    """The same where an everyday copy would erase anything less."""
    side: int
    """The longest side of the shrunk copy that it is meant to outlast."""
    screenshot_pixels: int
    """A document's picture that has fewer than this on the screen gets a stronger mark."""
    rounding_db: float = 0.0


_LEVELS = {
    "robust": _Level(3.2, 45.0, 48.3, 4.6, math.inf, side=640, screenshot_pixels=150_000),
    "invisible": _Level(0.8, 46.5, 52.6, 1.6, 1.6, 1080, screenshot_pixels=55_000, rounding_db=0.4),
}
# So does one that is cropped to less than this share of its area.
_LEAST_SHARE_SHOWN = 0.08
_LEAST_TEXTURE_SHARE, _BLANK_PSNR = 1 / 70, 50.2
# To outlast everyday copies a mark may take this many times its share of the error,
_MOST_SHARES = 3.0
# but in flat colour more than this many is seen as grain.
_UNSEEN_SHARES = 2.0

# A trial mark is strengthened until its everyday copies keep the first margin. With the second
# they vouch for those of any other message, which then need not be tried.
_EVERYDAY_MARGIN_DB, _VOUCHING_MARGIN_DB = 1.5, 3.0
# Each try costs a whole write and read, so the error moves in steps of about 2.4 and 1.5 dB.
STEP, _GENTLE_STEP = 1.75, 1.4


class OnPage(NamedTuple):
    """The least that a screenshot of a page has of a picture: a share of it, in so many pixels."""

    share: float = 1.0
    pixels: float = math.inf


@dataclass(frozen=True)
class Plan:
    """The error that any message gets on a canvas, and what everyday copies left of a trial's."""

    canvas: Canvas
    error: float
    most: float
    """The most error that the strength allows. A mark with more may show."""
    margins: Mapping[Edit, float] = field(default_factory=dict)
    side: int = _LEVELS["invisible"].side

    @property
    def lost(self) -> list[Edit]:
        """Of the copies at full size. A shrunk one is not worth a background or a visible mark."""
        full_size = (edit for edit in self.margins if edit != "shrunk")
        return [edit for edit in full_size if self.margins[edit] < FRAIL_MARGIN_DB]

    @property
    def needs_more_room(self) -> bool:
        """A shop's photograph keeps its pure background as long as the mark outlasts a JPEG."""
        return bool(self.lost) if self.canvas.kind.is_flat else "jpeg" in self.lost

    @property
    def is_worth_its_size(self) -> bool:
        """Art that outlasts its trials is not weakened to make its file smaller."""
        return bool(self.margins) and not self.lost and not self.canvas.kind.is_blank

    def vouches_for(self, edit: Edit) -> bool:
        return self.margins.get(edit, 0) >= _VOUCHING_MARGIN_DB


def plan_for(canvas: Canvas, strength: Strength, on_page: OnPage) -> Plan:
    """Find the error that suits a canvas, and raise it if everyday copies would erase that."""
    level = _LEVELS[strength]
    share, per_visibility = _allowed(level, canvas), canvas.coverage / canvas.visibility
    error, unseen = (
        min(_suited(level, canvas) * canvas.coverage, share),
        level.limit * per_visibility,
    )
    lack = max(_LEAST_SHARE_SHOWN / on_page.share, level.screenshot_pixels / on_page.pixels)
    if not canvas.kind.is_blank:
        error = max(error, min(error * lack, share, unseen))
    # A subject may take some of the error that a spared or transparent background does not.
    most = min(share * min(_MOST_SHARES, 1 / canvas.coverage), level.frail_limit * per_visibility)
    plan = _hardened(canvas, error, max(error, most), unseen, level)
    # A small drawing may go beyond the PSNR, if that is all that it lacks.
    beyond = min(share * _MOST_SHARES, unseen)
    if canvas.kind.is_drawn and plan.lost and "levels" not in plan.lost and beyond > plan.most:
        bolder = _hardened(canvas, min(beyond, plan.most * _GENTLE_STEP), beyond, unseen, level)
        plan = plan if bolder.lost else replace(bolder, most=plan.most)
    return replace(plan, most=min(plan.most, _without_grain(canvas, level)))


def _without_grain(canvas: Canvas, level: _Level) -> float:
    """Flat colour shows what a textured subject hides."""
    return _allowed(level, canvas) * _UNSEEN_SHARES if canvas.kind.is_flat else math.inf


def _suited(level: _Level, canvas: Canvas) -> float:
    """Return the error that suits the marked part of a picture. Each rule outranks those above."""
    error = level.aim / canvas.visibility
    # Small copies of a smooth picture lose a fainter mark.
    error = max(error, to_error(level.faintest_psnr))
    # A lossy file spends some of that on its own rounding, which such a picture cannot spare.
    if canvas.kind.is_smooth and canvas.medium.is_lossy:
        error = max(error, to_error(level.faintest_psnr - level.rounding_db))
    # A busy picture drowns a fainter mark.
    error = max(error, canvas.kind.texture * _LEAST_TEXTURE_SHARE)
    # Neither is a reason for a mark to show.
    error = min(error, level.limit / canvas.visibility)
    # A bare gradient, such as a clear sky, shows more than the estimate of visibility says.
    return min(error, to_error(_BLANK_PSNR)) if canvas.kind.is_blank else error


def _allowed(level: _Level, canvas: Canvas) -> float:
    """Return the most error that the level's PSNR leaves for the mark, after saving has had its."""
    budget, saving = to_error(level.strongest_psnr) * canvas.coverage, canvas.floor
    # Where saving alone breaks the PSNR, a fainter mark would not mend that.
    if saving >= budget:
        return budget
    return max(budget - saving, budget / 2)


def _hardened(canvas: Canvas, error: float, most: float, unseen: float, level: _Level) -> Plan:
    """Raise the error, as far as `most`, until a trial mark outlasts each edit that threatens."""

    @functools.lru_cache(1)
    def copies_at(error: float) -> EverydayCopies:
        marked = canvas.medium.shown(canvas.trial, canvas.gain_for(error))
        return EverydayCopies(marked, canvas.pattern, level.side)

    # A drawing that is hardly shrunk needs little more than at full size. On others it would show.
    is_small_drawing = canvas.kind.is_drawn and max(canvas.medium.picture.size) <= 2 * level.side
    for_shrunk = most if is_small_drawing else min(most, unseen)
    limits: dict[Edit, float] = {
        # What a bare gradient needs to outlast WebP is plain to see.
        "webp": 0 if canvas.kind.is_blank else most,
        "jpeg": most,
        # A codec spares a slightly stronger mark much more, and a clean-up does not.
        "levels": min(most, unseen),
        "shrunk": 0 if canvas.kind.is_blank else min(for_shrunk, _without_grain(canvas, level)),
    }
    margins = {}
    for edit in threats(canvas, error):
        raised = error
        while True:
            margins[edit] = copies_at(raised).margin_after(edit, _EVERYDAY_MARGIN_DB)
            if margins[edit] >= _EVERYDAY_MARGIN_DB or raised >= limits[edit]:
                break
            raised = min(limits[edit], raised * (_GENTLE_STEP if margins[edit] >= 0 else STEP))
        # A clean-up leaves nothing on black and white, so there a stronger mark would only show.
        # Nor is one worth its size that a shrunk copy might still lose.
        if margins[edit] >= {"levels": 0, "shrunk": FRAIL_MARGIN_DB}.get(edit, -math.inf):
            error = raised
    return Plan(canvas, error, most, margins, level.side)
