"""Choose how strong a mark is. Here `error` is the mean squared error that it adds to a picture."""

import math
from dataclasses import dataclass
from typing import Literal

from spreadmark import _images
from spreadmark._compute import Progress
from spreadmark._framing import Message
from spreadmark.errors import InvalidValueError
from spreadmark.photo._marking.background import Background, background_of
from spreadmark.photo._marking.canvas import Canvas
from spreadmark.photo._marking.distortion import to_error, to_psnr
from spreadmark.photo._marking.drafts import Draft, Drafter, everyday_margin
from spreadmark.photo._marking.mask import mask_for
from spreadmark.photo._marking.medium import Medium
from spreadmark.photo._pattern import PERIODS, Pattern

Strength = Literal["robust", "invisible"]

MIN_PSNR, MAX_PSNR = 25.0, 70.0


@dataclass(frozen=True)
class _Level:
    """A strength aims at a `visibility`, within a range of PSNR."""

    aim: float
    strongest_psnr: float
    faintest_psnr: float
    """Small copies of a smooth picture lose anything fainter."""
    limit: float
    """The visibility that is not exceeded even so."""
    flat_art_limit: float
    """The same for flat art, where an everyday copy would erase anything less."""


_LEVELS = {
    "robust": _Level(3.2, 45.0, 48.3, limit=4.6, flat_art_limit=math.inf),
    "invisible": _Level(0.8, 46.5, 52.6, limit=1.6, flat_art_limit=1.6),
}
# A lossy file spends some of the invisible mark's error on its own rounding. A picture with less
# than this texture has none to spare, and gets this many decibels more.
_SMOOTH_TEXTURE, _ROUNDING_DB = 4.5, 0.4
# A busy picture drowns a mark with less than this share of its texture.
_LEAST_TEXTURE_SHARE = 1 / 70
# A bare gradient, such as a clear sky, shows anything stronger than this.
_BLANK_PSNR = 50.2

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
        level, floor = _LEVELS[self._strength], canvas.gauge.floor
        budget = to_error(level.strongest_psnr) * canvas.coverage
        usual = max(budget - floor, budget / 2) if floor < budget else budget
        is_frail = self._strength == "invisible" and canvas.texture < _SMOOTH_TEXTURE
        faintest = level.faintest_psnr - _ROUNDING_DB * (is_frail and self._medium.is_lossy)
        needed = max(to_error(faintest), canvas.texture * _LEAST_TEXTURE_SHARE)
        error = min(max(level.aim / canvas.visibility, needed), level.limit / canvas.visibility)
        error = min(error, to_error(_BLANK_PSNR)) if canvas.is_blank else error
        error = min(error * canvas.coverage, usual)
        is_tried = is_doubtful or (canvas.is_flat and self._period <= _LONGEST_TRIED_PERIOD)
        if self._psnr is not None or not is_tried:
            return error, True
        if canvas.spares_background:
            usual *= min(_MOST_ON_SUBJECT, 1 / canvas.coverage)
        most = min(usual, level.flat_art_limit / canvas.visibility * canvas.coverage)
        return _hardened(canvas, error, most)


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
