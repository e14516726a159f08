"""Choose how strong a mark is. Here `error` is the mean squared error that it adds to a picture."""

import math
from dataclasses import dataclass
from typing import Literal

from spreadmark import _images
from spreadmark._compute import Progress
from spreadmark._framing import Message
from spreadmark.errors import InvalidValueError
from spreadmark.photo._format.placement import PERIODS
from spreadmark.photo._format.tile import Pattern
from spreadmark.photo._marking.background import Background, background_of
from spreadmark.photo._marking.canvas import Canvas
from spreadmark.photo._marking.distortion import to_error, to_psnr
from spreadmark.photo._marking.drafts import Draft, Drafter, everyday_margin
from spreadmark.photo._marking.mask import mask_for
from spreadmark.photo._marking.medium import Medium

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
    flat_art_limit: float
    """The same for flat art, where an everyday copy would erase anything less."""
    rounding_db: float = 0.0


_LEVELS = {
    "robust": _Level(3.2, 45.0, 48.3, limit=4.6, flat_art_limit=math.inf),
    "invisible": _Level(0.8, 46.5, 52.6, limit=1.6, flat_art_limit=1.6, rounding_db=0.4),
}
_SMOOTH_TEXTURE, _LEAST_TEXTURE_SHARE, _BLANK_PSNR = 4.5, 1 / 70, 50.2

# A mark that cannot be read is strengthened, as far as this PSNR.
_STRONGEST_UNASKED_PSNR = 32.0
# Heavy grain hides more than that: up to this share of its own variance.
_GRAIN_SHARE = 1 / 15
# A mark with less is read by luck, which another processor's rounding could take away.
_LEAST_MARGIN_DB = 1.0
# A mark with this much is still read after one more mild edit.
_SAFE_MARGIN_DB = 3.0
# With this much, an everyday copy of a trial mark vouches for that of any other message.
_EVERYDAY_MARGIN_DB = 1.5
# Each draft costs a whole write and read, so the error moves in steps of about 2.4 and 1.5 dB.
_STEP, _GENTLE_STEP = 1.75, 1.4

# Up to this period, about 5 MP, trying everyday copies is quick, and they can erase a faint mark.
_LONGEST_TRIED_PERIOD = 409
# A subject with less of the picture than this, or fewer pixels, has to prove that it can carry
# the mark alone. To that end it may take up to this many times its share of the error.
_AMPLE_SUBJECT, _AMPLE_SUBJECT_PIXELS, _MOST_ON_SUBJECT = 0.2, 300_000, 3.0
# A lossy file spreads a change over a block of this many pixels.
_CODEC_BLOCK = 8

# When saving alone takes this share of the error asked for, too little is left for a mark.
_SPENT_BY_SAVING = 0.85
# A PSNR is met if it is no lower than asked, and higher by less than this. A second try aims low.
_PSNR_SLACK_DB, _PSNR_AIM_DB = 0.3, 0.05
# A JPEG is slimmed by at most this many steps, and keeps a little more than a safe margin.
_SLIMMING_STEPS, _SLIMMED_MARGIN_DB = 5, 4.0


class Marker:
    """Marks one picture, at a `strength` or else a `psnr`, with messages as long as `stand_in`."""

    def __init__(
        self,
        medium: Medium,
        pattern: Pattern,
        stand_in: Message,
        *,
        strength: Strength,
        psnr: float | None,
        most_bytes: float,
    ) -> None:
        picture = medium.picture
        if picture.has_alpha and not picture.samples[..., -1].any():
            raise InvalidValueError(
                "The image is wholly transparent, so a mark would have nothing to lie on.",
                "unreadable_mark",
            )
        self._medium, self._pattern, self._stand_in = medium, pattern, stand_in
        self._strength, self._psnr = strength, psnr
        self._most_bytes = most_bytes
        self._period = PERIODS[stand_in.period_index]
        self._mask = mask_for(
            picture, self._period, _images.quantiser_step(picture, medium.quality)
        )
        self._on_subject = self._plan_for_subject()
        self._on_whole = None if self._on_subject else self._plan_for_whole()

    def mark(self, message: Message, progress: Progress) -> Draft:
        """Return a file that reads as `message`, with its background untouched if that can be."""
        if self._on_subject:
            canvas, error = self._on_subject
            drafter = Drafter(canvas, message, self._most_bytes, progress)
            draft = drafter.draft(error) if self._psnr is None else _at_psnr(drafter, self._psnr)
            if draft.margin_db >= _SAFE_MARGIN_DB:
                return _slimmed(drafter, draft, error) if self._psnr is None else draft

        canvas, error = self._on_whole = self._on_whole or self._plan_for_whole()
        drafter = Drafter(canvas, message, self._most_bytes, progress)
        if self._psnr is None:
            draft = _readable(drafter, error)
            strength, advice = f"even at {to_psnr(draft.error):.0f} dB", "Use"
        else:
            draft = _at_psnr(drafter, self._psnr)
            strength, advice = f"at {self._psnr:g} dB", "Ask for a lower psnr or none, or use"
        if draft.is_readable:
            return draft
        height, width = self._medium.picture.samples.shape[:2]
        higher_quality = ", a higher quality" if canvas.gauge.floor else ""
        raise InvalidValueError(
            f"The mark could not be read back {strength}: this {width} x {height} image is too "
            f"small or too busy, or the payload of {len(message.data)} bytes is too long "
            f"for it. {advice} a shorter payload{higher_quality} or a larger image.",
            "unreadable_mark",
        )

    def _plan_for_subject(self) -> tuple[Canvas, float] | None:
        """Return a canvas that spares a pure background, and its error, if the rest can do."""
        blocks = _CODEC_BLOCK * self._medium.is_lossy
        background = background_of(self._mask.luma, 1 + math.ceil(blocks / self._mask.cell))
        if background is None:
            return None
        canvas = self._canvas(background)
        pixels = math.prod(self._medium.picture.samples.shape[:2])
        ample = max(_AMPLE_SUBJECT, _AMPLE_SUBJECT_PIXELS / pixels)
        error, survives = self._error_for(canvas, is_doubtful=canvas.coverage < ample)
        return (canvas, error) if survives else None

    def _plan_for_whole(self) -> tuple[Canvas, float]:
        canvas = self._canvas(None)
        return canvas, self._error_for(canvas, is_doubtful=False)[0]

    def _canvas(self, background: Background | None) -> Canvas:
        return Canvas(self._medium, self._mask, background, self._pattern, self._stand_in)

    def _error_for(self, canvas: Canvas, *, is_doubtful: bool) -> tuple[float, bool]:
        """Return the strength's error, and False if everyday copies were tried and erased it."""
        level, allowed = _LEVELS[self._strength], _allowed(_LEVELS[self._strength], canvas)
        error = min(_suited(level, canvas) * canvas.coverage, allowed)
        # Compression can erase the whole mark from flat art, or from a small subject.
        is_tried = is_doubtful or (canvas.is_flat and self._period <= _LONGEST_TRIED_PERIOD)
        if self._psnr is not None or not is_tried:
            return error, True
        # A subject may take some of the error that its background is spared.
        if canvas.spares_background:
            allowed *= min(_MOST_ON_SUBJECT, 1 / canvas.coverage)
        unseen = level.flat_art_limit / canvas.visibility * canvas.coverage
        return _hardened(canvas, error, min(allowed, unseen))


def _suited(level: _Level, canvas: Canvas) -> float:
    """Return the error that suits the marked part of a picture. Each rule outranks those above."""
    error = level.aim / canvas.visibility
    # Small copies of a smooth picture lose a fainter mark.
    error = max(error, to_error(level.faintest_psnr))
    # A lossy file spends some of that on its own rounding, which such a picture cannot spare.
    if canvas.texture < _SMOOTH_TEXTURE and canvas.medium.is_lossy:
        error = max(error, to_error(level.faintest_psnr - level.rounding_db))
    # A busy picture drowns a fainter mark.
    error = max(error, canvas.texture * _LEAST_TEXTURE_SHARE)
    # Neither is a reason for a mark to show.
    error = min(error, level.limit / canvas.visibility)
    # A bare gradient, such as a clear sky, shows more than the estimate of visibility says.
    return min(error, to_error(_BLANK_PSNR)) if canvas.is_blank else error


def _allowed(level: _Level, canvas: Canvas) -> float:
    """Return the most error that the level's PSNR leaves for the mark, after saving has had its."""
    budget, saving = to_error(level.strongest_psnr) * canvas.coverage, canvas.gauge.floor
    # Where saving alone breaks the PSNR, a fainter mark would not mend that.
    if saving >= budget:
        return budget
    return max(budget - saving, budget / 2)


def _hardened(canvas: Canvas, least: float, most: float) -> tuple[float, bool]:
    """Raise the error until the mark outlives everyday copies, and say whether it then does."""
    # WebP is hardest on flat areas, but what a bare gradient needs to outlive it is plain to see.
    error, formats = least, ["webp", "jpeg"] if canvas.is_flat and not canvas.is_blank else ["jpeg"]
    while (
        margin_db := everyday_margin(canvas, error, formats)
    ) < _EVERYDAY_MARGIN_DB and error < most:
        error = min(most, error * (_GENTLE_STEP if margin_db >= 0 else _STEP))
    return error, margin_db >= 0


def _at_psnr(drafter: Drafter, psnr: float) -> Draft:
    """Meet `psnr`. If compression alone all but spends it, it is the mark's own budget."""
    budget, floor = to_error(psnr) * drafter.canvas.opaque, drafter.canvas.gauge.floor
    if floor > _SPENT_BY_SAVING * budget:
        return drafter.draft(budget)
    draft = drafter.draft(budget - floor)
    if 0 <= to_psnr(draft.error) - to_psnr(budget) < _PSNR_SLACK_DB:
        return draft
    aim = to_error(to_psnr(budget) + _PSNR_AIM_DB)
    correction = max(aim - floor, 1e-9) / max(draft.error - floor, 1e-9)
    return drafter.draft((budget - floor) * min(2.0, correction))


def _readable(drafter: Drafter, error: float) -> Draft:
    """Use this error, and more only if it cannot be read."""
    draft, canvas = drafter.draft(error), drafter.canvas
    if draft.margin_db >= _LEAST_MARGIN_DB:
        return _slimmed(drafter, draft, error)
    hidden = min(canvas.texture * _GRAIN_SHARE, to_error(MIN_PSNR))
    strongest = max(hidden, to_error(_STRONGEST_UNASKED_PSNR)) * canvas.coverage
    while draft.margin_db < _SAFE_MARGIN_DB and error < strongest:
        error = min(strongest, error * _STEP)
        draft = drafter.draft(error)
    return draft


def _slimmed(drafter: Drafter, draft: Draft, error: float) -> Draft:
    """A JPEG of little detail grows with the mark: weaken it while it has margin to spare."""
    slimmer = draft
    for _ in range(_SLIMMING_STEPS):
        if len(slimmer.data) < drafter.most_bytes:
            return slimmer
        error /= _STEP
        slimmer = drafter.draft(error)
        if slimmer.margin_db < _SLIMMED_MARGIN_DB:
            break
    return draft
