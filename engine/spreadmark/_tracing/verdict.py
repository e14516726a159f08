"""Judge a hearing: whom its two layers name, or why they name nobody."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from spreadmark._imaging.luma import Plane
from spreadmark._imaging.warp import Warp
from spreadmark._marks.format.drawing import laid_out
from spreadmark._marks.reading.lock import Lock
from spreadmark._tracing.belonging import KnownMark, is_displaced
from spreadmark._tracing.hearing import Hearing
from spreadmark._tracing.lineup import LAYER_PER_TILE, Suspect

Reason = Literal["no_mark", "not_listed", "other_picture", "moved_mark", "original_is_marked"]

# Of several reasons, the one that tells the most is given: here the last.
_REASONS = ("other_picture", "no_mark", "original_is_marked", "moved_mark", "not_listed", None)
# A layer that is too faint to name anyone by itself must still score this much, which a planted
# tile does once in 160 tries; and half of what its tile promises; and a share of the loudest layer.
_FAINTEST_LAYER, _OF_THE_PROMISE, _OF_THE_LOUDEST = 2.5, 0.5, 0.25


@dataclass(frozen=True)
class Verdict:
    reason: Reason | None
    marked: bool = False
    """Whether a mark under the key is in the copy, be it where it belongs or not."""
    warp: Warp | None = None
    suspects: tuple[Suspect, ...] = ()
    """Those who are named."""
    is_settled: bool = False
    """Whether a layer has told which picture was marked, so that no other need be tried."""

    @property
    def same_picture(self) -> bool:
        return self.reason not in ("other_picture", "moved_mark")

    @property
    def weight(self) -> tuple[bool, int, bool]:
        """Of the verdicts on one showing of a picture, the one with the most of this stands."""
        return self.is_settled, _REASONS.index(self.reason), self.marked

    @property
    def telling(self) -> tuple[int, float]:
        """Of the verdicts on different showings, the one with the most of this speaks for all."""
        return _REASONS.index(self.reason), max(
            (one.match.score for one in self.suspects), default=0
        )


def judged(
    hearing: Hearing, suspects: list[Suspect], blind_lock: Callable[[], Lock | None]
) -> Verdict:
    """Keep the suspects whose marks were made in this very picture."""
    is_settled = any(one.match.bound for one in suspects)
    standing = tuple(one for one in suspects if _stands(one, suspects))
    # A leaker can put tiles anywhere, so where they lie counts only if no layer is heard.
    if not any(one.message.has_layer for one in standing) and is_displaced(hearing):
        return Verdict("moved_mark", True)
    if not standing:
        if suspects:
            return Verdict("moved_mark", True)
        return Verdict("not_listed", True) if hearing.has_pilots else Verdict("no_mark")

    message = max(standing, key=lambda one: (one.layer, one.tile)).message

    def tile(x: Plane, y: Plane) -> Plane:
        return laid_out(hearing.pattern, message, *hearing.placement.tiles(x, y), slope=0.5)

    mark = KnownMark(hearing, hearing.layer.laid_out(message.data) if message.has_layer else tile)
    if mark.outlives_the_picture() or ((lock := blind_lock()) and mark.ignores_the_warp(lock)):
        return Verdict("moved_mark", True, is_settled=is_settled)
    return Verdict(None, True, suspects=standing, is_settled=is_settled)


def _stands(suspect: Suspect, everyone: list[Suspect]) -> bool:
    """Say whether the layers bear a suspect out, or at least do not contradict them."""
    if suspect.match.bound:
        return True
    if not suspect.message.has_layer:
        # Anyone can plant a tile that never had a layer, so it counts only where there is none.
        return not any(one.match.bound for one in everyone)
    promised, loudest = LAYER_PER_TILE * suspect.tile, max(one.layer for one in everyone)
    return suspect.layer >= max(
        _FAINTEST_LAYER, _OF_THE_PROMISE * promised, _OF_THE_LOUDEST * loudest
    )
