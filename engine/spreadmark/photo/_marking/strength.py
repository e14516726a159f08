"""Choose the mark's strength by making the file and reading it back."""

import copy
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Self

from spreadmark import _images
from spreadmark._compute import Progress, run_all
from spreadmark._framing import Message
from spreadmark._images import Picture
from spreadmark.errors import InvalidValueError
from spreadmark.photo._edits.basic import saved
from spreadmark.photo._luma import LumaSource
from spreadmark.photo._marking.blend import Blend
from spreadmark.photo._marking.distortion import Gauge, squared_error, to_error, to_psnr
from spreadmark.photo._marking.mask import mask_for
from spreadmark.photo._pattern import PERIODS, Pattern, synthesize
from spreadmark.photo._reading.search import find_mark

Strength = Literal["robust", "invisible"]

DEFAULT_PSNR = 45.0
_INVISIBLE_SHARE = 0.3
MIN_PSNR, MAX_PSNR = 25.0, 70.0

_STRONGEST_UNASKED_PSNR = 32.0
# Heavy grain hides more than that: up to this share of its own variance.
_TEXTURE_PER_ERROR = 15.0
# A mark with less is read by luck, which another processor's rounding could take away.
_LEAST_MARGIN_DB = 1.0
_SAFE_MARGIN_DB = 3.0
_STEP, _GENTLE_STEP = 1.75, 1.35
_DELICATE_PERIOD = 409
_EVERYDAY_QUALITY = 75
_PSNR_SLACK_DB = 0.1


@dataclass(frozen=True)
class Draft:
    """A marked file, and what reading it back showed."""

    data: bytes
    error: float
    margin_db: float
    """Minus infinity if it could not be read."""

    @property
    def is_readable(self) -> bool:
        return self.margin_db >= 0


class Marker:
    """Makes drafts of one marked file. Strength is the squared error that the mark adds."""

    def __init__(
        self,
        picture: Picture,
        pattern: Pattern,
        message: Message,
        *,
        quality: int | None,
        most_bytes: float,
        progress: Progress,
    ) -> None:
        period, step = PERIODS[message.period_index], _images.quantiser_step(picture, quality)
        mask = mask_for(picture, period, to_error(DEFAULT_PSNR), step)
        if not mask.coverage:
            raise InvalidValueError(
                "The image is wholly transparent, so a mark would have nothing to lie on.",
                "unreadable_mark",
            )
        # JPEG rounds a faint mark on a flat area to nothing, unless its waves span many blocks.
        is_smooth = mask.power < 0.7 * to_error(DEFAULT_PSNR)
        self._is_delicate = is_smooth and period <= _DELICATE_PERIOD
        tile = synthesize(pattern, message, mellow=self._is_delicate)
        blend = Blend(picture, _images.as_stored(tile, picture.orientation).copy(), mask)
        self._blend, self._pattern, self._message = blend, pattern, message
        self._quality, self._most_bytes, self._progress = quality, most_bytes, progress
        self._done = 0.3
        self._gauge = Gauge(blend, quality)
        self._gain_for = functools.cache(self._gauge.gain_for)

    def carrying(self, message: Message, progress: Progress) -> Self:
        """Return a marker of the same picture for another message of the same length."""
        other, picture = copy.copy(self), self._blend.picture
        tile = synthesize(self._pattern, message, mellow=self._is_delicate)
        tile = _images.as_stored(tile, picture.orientation).copy()
        other._blend = Blend(picture, tile, self._blend.mask)
        other._message, other._progress = message, progress
        return other

    def at_psnr(self, psnr: float) -> Draft:
        """Meet `psnr`. If compression alone all but spends it, it is the mark's own budget."""
        budget, floor = to_error(psnr) * self._blend.mask.coverage, self._gauge.floor
        if floor > 0.85 * budget:
            draft = self._draft(budget)
        else:
            draft = self._draft(budget - floor)
            if not 0 <= to_psnr(draft.error) - to_psnr(budget) < 3 * _PSNR_SLACK_DB:
                aim = to_error(to_psnr(budget) + _PSNR_SLACK_DB / 2)
                correction = max(aim - floor, 1e-9) / max(draft.error - floor, 1e-9)
                draft = self._draft((budget - floor) * min(2.0, correction))
        if not draft.is_readable:
            raise self._refusal(f"at {psnr:g} dB", "Ask for a lower psnr or none, or use")
        return draft

    def at_strength(self, name: Strength) -> Draft:
        """Use what the mask hides, and more only if that cannot be read."""
        mask, floor = self._blend.mask, self._gauge.floor
        budget = to_error(DEFAULT_PSNR) * mask.coverage
        usual = max(budget - floor, budget / 2) if floor < budget else budget
        strength = min(usual, mask.power * mask.coverage)
        if name == "invisible":
            strength *= _INVISIBLE_SHARE
        draft = self._draft(strength)
        if self._is_delicate and name == "robust":
            draft, strength = self._hardened(draft, strength, usual)
        if draft.margin_db >= _LEAST_MARGIN_DB:
            return self._slimmed(draft, strength)

        hidden = min(mask.texture / _TEXTURE_PER_ERROR, to_error(MIN_PSNR))
        strongest = max(hidden, to_error(_STRONGEST_UNASKED_PSNR)) * mask.coverage
        while draft.margin_db < _SAFE_MARGIN_DB and strength < strongest:
            strength = min(strongest, strength * _STEP)
            draft = self._draft(strength)
        if not draft.is_readable:
            raise self._refusal(f"even at {to_psnr(draft.error):.0f} dB", "Use")
        return draft

    def _hardened(self, faintest: Draft, least: float, most: float) -> tuple[Draft, float]:
        """Be fainter than usual only as far as the mark still survives an everyday JPEG."""
        draft, strength = faintest, least
        while (margin_db := self._margin_as_jpeg(draft)) < _SAFE_MARGIN_DB and strength < most:
            strength = min(most, strength * _GENTLE_STEP)
            draft = self._draft(strength)
        return (
            (draft, strength) if margin_db >= 0 or not faintest.is_readable else (faintest, least)
        )

    def _margin_as_jpeg(self, draft: Draft) -> float:
        pixels = self._blend.picture.samples.size
        shown = _images.read_picture(draft.data, max_pixels=pixels).displayed()
        return min(draft.margin_db, self._margin_of(saved(shown, "jpeg", _EVERYDAY_QUALITY)))

    def _slimmed(self, draft: Draft, strength: float) -> Draft:
        """A JPEG of little detail grows with the mark: weaken it while it has margin to spare."""
        slimmer = draft
        for _ in range(5):
            if len(slimmer.data) < self._most_bytes:
                return slimmer
            strength /= _STEP
            slimmer = self._draft(strength)
            if slimmer.margin_db < 2 * _SAFE_MARGIN_DB:
                break
        return draft

    def _draft(self, strength: float) -> Draft:
        self._advance()
        original = self._blend.picture
        marked = self._blend.marked(self._gain_for(strength))
        self._advance()
        data = _images.write_picture(marked, self._quality)
        if len(data) >= self._most_bytes:
            data = _images.write_picture(marked, self._quality, thrifty=True)
        self._advance()
        pixels = original.samples.size
        lossless = None if _images.is_lossy(marked, self._quality) else marked
        del marked

        def measure() -> float:
            return squared_error(
                original, lossless or _images.read_picture(data, max_pixels=pixels)
            )

        tasks: list[Callable[[], Any]] = [measure, lambda: self._margin_of(data)]
        return Draft(data, *run_all(lambda task: task(), tasks))

    def _margin_of(self, data: bytes) -> float:
        found = find_mark(LumaSource(data, self._blend.picture.samples.size), self._pattern)
        if found is None:
            return -math.inf
        if found.frame.message != self._message or found.frame.covers_another(self._pattern.key):
            raise InvalidValueError(
                "The image already carries another payload under this key, and a copy might show "
                "either. Mark the original, or use another key.",
                "already_marked",
            )
        return found.frame.margin_db

    def _advance(self) -> None:
        self._done += (1 - self._done) / 4
        self._progress(self._done)

    def _refusal(self, strength: str, advice: str) -> InvalidValueError:
        height, width = self._blend.picture.samples.shape[:2]
        higher_quality = ", a higher quality" if self._gauge.floor else ""
        return InvalidValueError(
            f"The mark could not be read back {strength}: this {width} x {height} image is too "
            f"small or too busy, or the payload of {len(self._message.data)} bytes is too long "
            f"for it. {advice} a shorter payload{higher_quality} or a larger image.",
            "unreadable_mark",
        )
