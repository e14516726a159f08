"""Give a JPEG finer quantiser steps where its own would make the mark mottle it, or erase it."""

import contextlib
from collections.abc import Callable

from spreadmark._caching import cached_property
from spreadmark._compute import Progress
from spreadmark._framing import Message
from spreadmark._marks.marking.distortion import to_psnr
from spreadmark._marks.marking.drafts import Draft
from spreadmark._marks.marking.marker import Marker
from spreadmark._marks.marking.medium import Medium
from spreadmark.errors import InvalidValueError

# Finer steps are tried for a mark that is stronger than this, and kept if they gain this much.
_MOTTLED_PSNR, _WORTHWHILE_DB = 40.0, 0.5


class RefiningMarker:
    """Marks with a medium's own compression first, and then, if it `may_refine`, with finer."""

    def __init__(
        self, medium: Medium, marker_for: Callable[[Medium], Marker], *, may_refine: bool
    ) -> None:
        self._medium, self._marker_for, self._may_refine = medium, marker_for, may_refine
        self._marker = marker_for(medium)

    def mark(self, message: Message, progress: Progress) -> tuple[Draft, Medium]:
        """Return the file, and the medium that it was written with."""
        try:
            draft = self._marker.mark(message, progress)
        except InvalidValueError as refusal:
            if refusal.code != "unreadable_mark" or not self._finer:
                raise
            return self._finer.mark(message, progress)
        # Saving a page again can alone spend that PSNR, along its letters, which is no mottling.
        is_mottled = to_psnr(draft.error) < _MOTTLED_PSNR and draft.asked > draft.error / 2
        if is_mottled and self._finer:
            with contextlib.suppress(InvalidValueError):
                finer, medium = self._finer.mark(message, progress)
                if to_psnr(finer.error) > to_psnr(draft.error) + _WORTHWHILE_DB:
                    return finer, medium
        return draft, self._medium

    @cached_property
    def _finer(self) -> "RefiningMarker | None":
        medium = self._medium.with_finer_tables() if self._may_refine else None
        return RefiningMarker(medium, self._marker_for, may_refine=True) if medium else None
