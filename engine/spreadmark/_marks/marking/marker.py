"""Mark a picture by its plan, mend a file that reads badly, and say what is wrong with the mark."""

import math
from dataclasses import replace

from spreadmark import _images
from spreadmark._caching import cached_property
from spreadmark._compute import Progress, together
from spreadmark._framing import Message
from spreadmark._images import Notice
from spreadmark._marks.format.layer import composition
from spreadmark._marks.format.placement import PERIODS
from spreadmark._marks.format.tile import Pattern
from spreadmark._marks.marking.background import background_of
from spreadmark._marks.marking.canvas import Binding, Canvas
from spreadmark._marks.marking.distortion import to_error, to_psnr
from spreadmark._marks.marking.drafts import Draft, Drafter
from spreadmark._marks.marking.everyday import (
    EDITS,
    FRAIL_MARGIN_DB,
    EverydayCopies,
    is_forecast_lost,
    threats,
)
from spreadmark._marks.marking.mask import mask_for
from spreadmark._marks.marking.medium import Medium
from spreadmark._marks.marking.specks import FineOctaves
from spreadmark._marks.marking.strength import MIN_PSNR, STEP, OnPage, Plan, Strength, plan_for
from spreadmark.errors import InvalidValueError

# A mark that cannot be read is strengthened, as far as this PSNR.
_STRONGEST_UNASKED_PSNR = 32.0
# Heavy grain hides more than that: up to this share of its own variance.
_GRAIN_SHARE = 1 / 15
# A mark with less is read by luck, which another processor's rounding could take away.
_LEAST_MARGIN_DB = 1.0
# A mark with this much is still read after one more mild edit.
_SAFE_MARGIN_DB = 3.0
# A file with less may lose its mark to any everyday copy, whatever the picture.
_DOUBTFUL_MARGIN_DB = 4.0
# A lossy file spreads a change over a block of this many pixels.
_CODEC_BLOCK = 8
# No shorter payload gets a stronger code.
_SHORTEST_PAYLOAD = 4

# When saving alone takes this share of the error asked for, too little is left for a mark.
_SPENT_BY_SAVING = 0.85
# Fine octaves that would take more than this share of it are left out, for a layer of version 1.
_MOST_FOR_FINE_OCTAVES = 0.35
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
        on_page: OnPage,
    ) -> None:
        picture = medium.picture
        if picture.has_alpha and not picture.samples[..., -1].any():
            raise InvalidValueError(
                "The image is wholly transparent, so a mark would have nothing to lie on.",
                "unreadable_mark",
            )
        self._medium, self._pattern, self._stand_in = medium, pattern, stand_in
        self._strength, self._psnr = strength, psnr
        self._most_bytes, self._on_page = most_bytes, on_page
        period, step = (
            PERIODS[stand_in.period_index],
            _images.quantiser_step(picture, medium.quality),
        )
        self._mask, self._binding = together(
            lambda: mask_for(picture, period, step), lambda: self._bound(period)
        )
        self._first = self._plan_for_subject() or self._whole

    def mark(self, message: Message, progress: Progress) -> Draft:
        """Return a file that reads as `message`, with its background untouched if that can be."""
        plan = self._first
        if plan.canvas.spares_background:
            drafter = Drafter(plan.canvas, message, self._most_bytes, progress)
            draft = self._draft(drafter, plan)
            if draft.margin_db >= _SAFE_MARGIN_DB:
                return self._finished(drafter, plan, draft)

        plan = self._whole
        drafter = Drafter(plan.canvas, message, self._most_bytes, progress)
        draft = self._draft(drafter, plan)
        if self._psnr is None and draft.margin_db < _LEAST_MARGIN_DB:
            draft = _strengthened(drafter, draft)
        if not draft.is_readable:
            raise self._refusal(draft)
        return self._finished(drafter, plan, draft)

    def _bound(self, period: int) -> Binding | None:
        if not self._stand_in.has_layer:
            return None
        # A picture with the shortest period is a thumbnail itself, and has no margin to spare.
        if period == PERIODS[0]:
            return Binding(composition(self._medium.original), None)
        slow_cosines, fine = together(
            lambda: composition(self._medium.original),
            lambda: FineOctaves(self._medium, period, self._pattern.key),
        )
        is_too_much = self._psnr and fine.error > _MOST_FOR_FINE_OCTAVES * to_error(self._psnr)
        return Binding(slow_cosines, None if is_too_much else fine)

    def _plan_for_subject(self) -> Plan | None:
        """Return a plan that spares a pure background, unless the mark would suffer for that."""
        blocks = _CODEC_BLOCK * self._medium.is_lossy
        background = background_of(self._mask.luma, 1 + math.ceil(blocks / self._mask.cell))
        if background is None:
            return None
        canvas = Canvas(
            self._medium, self._mask, background, self._pattern, self._stand_in, self._binding
        )
        plan = self._plan(canvas)
        if not plan.needs_more_room:
            return plan
        # To ask for a fainter mark should never cost a background that a stronger one spares.
        is_faint = self._strength != "robust"
        if is_faint and not plan_for(canvas, "robust", self._on_page).needs_more_room:
            return plan
        return None if len(self._whole.lost) < len(plan.lost) else plan

    @cached_property
    def _whole(self) -> Plan:
        return self._plan(
            Canvas(self._medium, self._mask, None, self._pattern, self._stand_in, self._binding)
        )

    def _plan(self, canvas: Canvas) -> Plan:
        if self._psnr is None:
            return plan_for(canvas, self._strength, self._on_page)
        return Plan(canvas, to_error(self._psnr) * canvas.opaque, most=math.inf)

    def _draft(self, drafter: Drafter, plan: Plan) -> Draft:
        return drafter.draft(plan.error) if self._psnr is None else _at_psnr(drafter, plan.error)

    def _finished(self, drafter: Drafter, plan: Plan, draft: Draft) -> Draft:
        if self._psnr is None and draft.asked == plan.error and not plan.is_worth_its_size:
            draft = _slimmed(drafter, draft)
        notices = {
            Notice.MARK_IS_FRAIL: _is_frail(plan, draft),
            Notice.MARK_MAY_SHOW: draft.asked > plan.most,
        }
        return replace(draft, notices=frozenset(filter(notices.get, notices)))

    def _refusal(self, draft: Draft) -> InvalidValueError:
        picture, size = self._medium.picture, len(self._stand_in.data)
        if self._psnr is None:
            strength, remedies = f"even at {to_psnr(draft.error):.0f} dB", []
        else:
            strength, remedies = f"at {self._psnr:g} dB", ["ask for a lower psnr or none"]
        causes = "too small or too busy"
        if picture.has_alpha and picture.to_8_bits().samples[..., -1].mean() < 128:
            causes = "mostly transparent, " + causes
            remedies.insert(0, "flatten it onto its background")
        if size > _SHORTEST_PAYLOAD and not self._stand_in.has_layer:
            causes += f", or the payload of {size} bytes is too long for it"
            remedies.append("use a shorter payload")
        remedies += ["use a higher quality"] if self._whole.canvas.gauge.floor else []
        advice = ", or ".join([*remedies, "use a larger image"])
        return InvalidValueError(
            "The mark could not be read back {}: this {} x {} image is {}. {}.".format(
                strength, *picture.size, causes, advice[0].upper() + advice[1:]
            ),
            "unreadable_mark",
        )


def _is_frail(plan: Plan, draft: Draft) -> bool:
    """Try the everyday copies of this very file, but for those that the plan vouches for."""
    canvas = plan.canvas
    is_doubtful = draft.margin_db < _DOUBTFUL_MARGIN_DB or draft.asked > plan.error
    edits = EDITS if is_doubtful else threats(canvas, draft.asked)
    if "shrunk" not in edits and is_forecast_lost(canvas, draft.asked, plan.side):
        return True
    doubted = [edit for edit in edits if draft.asked < plan.error or not plan.vouches_for(edit)]
    if not doubted:
        return False
    marked = _images.read_picture(draft.data, max_pixels=canvas.medium.original.samples.size)
    copies = EverydayCopies(marked, canvas.pattern, plan.side)
    return any(copies.margin_after(edit, FRAIL_MARGIN_DB) < FRAIL_MARGIN_DB for edit in doubted)


def _at_psnr(drafter: Drafter, budget: float) -> Draft:
    """Spend a PSNR's error. If compression alone all but does so, the mark gets as much again."""
    floor = drafter.canvas.floor
    if floor > _SPENT_BY_SAVING * budget:
        return drafter.draft(budget)
    draft = drafter.draft(budget - floor)
    if 0 <= to_psnr(draft.error) - to_psnr(budget) < _PSNR_SLACK_DB:
        return draft
    aim = to_error(to_psnr(budget) + _PSNR_AIM_DB)
    correction = max(aim - floor, 1e-9) / max(draft.error - floor, 1e-9)
    return drafter.draft((budget - floor) * min(2.0, correction))


def _strengthened(drafter: Drafter, draft: Draft) -> Draft:
    """Make a mark that can hardly be read stronger, until it is safe or there is no hope."""
    hidden = min(drafter.canvas.kind.texture * _GRAIN_SHARE, to_error(MIN_PSNR))
    strongest = max(hidden, to_error(_STRONGEST_UNASKED_PSNR)) * drafter.canvas.coverage
    while draft.margin_db < _SAFE_MARGIN_DB and draft.asked < strongest:
        draft = drafter.draft(min(strongest, draft.asked * STEP))
    return draft


def _slimmed(drafter: Drafter, draft: Draft) -> Draft:
    """A JPEG of little detail grows with the mark: weaken it while it has margin to spare."""
    slimmer = draft
    for _ in range(_SLIMMING_STEPS):
        if len(slimmer.data) < drafter.most_bytes:
            return slimmer
        slimmer = drafter.draft(slimmer.asked / STEP)
        if slimmer.margin_db < _SLIMMED_MARGIN_DB:
            break
    return draft
