"""Examine a leak against a record of what was sent, so that no list, size or key is guessed."""

import functools
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from spreadmark import _images
from spreadmark._images import Readable
from spreadmark._imaging.maps import affine
from spreadmark._keys import Key
from spreadmark._marks.format.tile import pattern_for
from spreadmark._marks.marking.medium import medium_of
from spreadmark._marks.reading.findings import sightings
from spreadmark._marks.reading.search import Search
from spreadmark._marks.reading.sightings import FrameReader, Sighting
from spreadmark._originals.search import OriginalSearch, stored_of
from spreadmark._originals.sketches import Sketch
from spreadmark._progress import Meter
from spreadmark._registration.instances import Registration
from spreadmark._registration.pictures import Leak, Original, read_original
from spreadmark._sources.pictures import Contents, SourcePicture, originals_in
from spreadmark._tracing.attribution import attributed
from spreadmark._tracing.pipeline import examine
from spreadmark._tracing.scores import Scorer
from spreadmark._tracing.verdict import Examined, Named, Shown

# Stands in for the list where a picture shows no asset, or one that nobody was sent.
_NOBODY = "nobody"


class Asset(NamedTuple):
    """A picture that was sent, how, and to whom."""

    name: str
    file: bytes
    markings: Sequence[tuple[str | None, int | None]]
    """Each `format` and `max_side` that it was marked with."""
    recipients: Mapping[str, str]
    """Each person's name, by the `recipient` that their copies were marked for."""
    is_whole: bool = True
    """False if some copies were marked under a key that is not at hand."""


class Ledger(Protocol):
    """A record of what was sent, whose assets have ids."""

    def secrets(self) -> Sequence[tuple[str, str | None]]:
        """Return each key that was marked with, and its name if it has one."""

    def asset_of(self, recipient_id: bytes) -> str | None:
        """Return the asset whose copies carry this message."""

    def asset(self, id: str) -> Asset | None:
        """Return None if it has been erased."""

    def sketches(self) -> Mapping[str, Sketch]:
        """Return every asset's sketch."""


class LedgerSearch:
    """One trace. It opens only the assets that a mark or a sketch points to."""

    def __init__(self, ledger: Ledger, contents: Contents, tick: Meter) -> None:
        self._ledger, self._contents, self._tick = ledger, contents, tick
        self._max_pixels = contents.max_pixels
        self._pictures_in = functools.lru_cache(1)(self._fetched)
        self._keys = [Key(*one) for one in ledger.secrets()] or [Key(_NOBODY)]
        self._reader = FrameReader([pattern_for(key) for key in self._keys])
        self._ids: dict[Original, str] = {}
        self._rounds = itertools.count(1)
        self.assets: dict[str, Asset] = {}
        """Those that a picture of the leak may show."""
        self.is_complete = True

    def examine(self, picture: SourcePicture, image: Readable, report: Meter) -> Iterator[Examined]:
        """Try the asset that the mark names, then all, then those that fainter marks name."""
        leak, reader = Leak(image, self._max_pixels, picture.frame), self._reader
        read = set[str]()
        for number, seen in enumerate(Search(leak, reader, is_brief=True).sightings(), 1):
            read.update(self._assets_in([seen]))
            if read and number >= len(self._keys):  # every key has had its look
                break
        if len(read) == 1:
            yield (examined := self._among(dict.fromkeys(read), leak, picture, report.part(0.4)))
            if examined.is_settled:
                return
        yield (examined := self._among(self._ledger.sketches(), leak, picture, report.part(0.8)))
        if examined.has_nameless_mark:
            found = self._assets_in(sightings(leak, reader, report.part(0.9), thorough=True))
            for asset in sorted(set(found) - read):
                yield self._among({asset: None}, leak, picture, report)

    def with_names(self, named: Sequence[Named]) -> Iterator[Named]:
        """Give each match and lead its person and its asset."""
        for one, (id, asset) in itertools.product(named, self.assets.items()):
            if name := asset.recipients.get(one.match.recipient):
                match = replace(one.match, recipient=name, asset=id, original_name=asset.name)
                yield replace(one, match=match)

    def _assets_in(self, seen: Iterable[Sighting]) -> Iterator[str]:
        """A blend has more messages under the first, perhaps of another upload of the picture."""
        for one in seen:
            frame, known = one.frame, set[bytes]()
            while frame and frame.message.data not in known:
                known.add(frame.message.data)
                frame = self._reader.frame_in(frame.residual, one.key)
            yield from filter(None, map(self._ledger.asset_of, known))

    def _among(
        self, sketches: Mapping[str, Sketch | None], leak: Leak, at: SourcePicture, report: Meter
    ) -> Examined:
        stored = [
            one
            for id, sketch in sketches.items()
            for one in stored_of(sketch or self._sketch_of(id), functools.partial(self._open, id))
        ]
        # The register refuses a picture that is somebody's copy, so none need be ranked last.
        search = OriginalSearch(leak, stored, {}, (), report.part(0.3))
        shown = [one.original for rivals in search.instances for one in rivals] + search.guesses
        ids = {self._ids[original] for original in shown}
        files = {self._ids[one]: one.source.file for one in shown if one.source}
        ids |= sketches.keys() & self.assets.keys() if len(sketches) == 1 else set()
        self._ids.clear()
        assets = [self.assets[id] for id in sorted(ids)]
        for rivals in search.instances:
            rivals[:] = [each for one in rivals for each in self._as_marked(one)]
        aliases = [alias for asset in assets for alias in asset.recipients] or [_NOBODY]
        # Each round has a list of its own, and their shares of the chance sum to at most one.
        shares = len(self._keys) * (number := next(self._rounds)) * (number + 1)
        scorers = {key: Scorer(aliases, key, self._tick, shares) for key in self._keys}
        examined = examine(leak, at, search, scorers, self._reader, report.part(1.0))
        self.is_complete &= examined.is_settled or examined.is_complete
        self.is_complete &= self._reader.is_complete and all(one.is_whole for one in assets)
        self.is_complete &= all(one.is_complete for one in scorers.values())

        def choose(alias: str, one: Shown) -> list[Shown]:
            """An alias is of one asset, whichever others hold the same picture."""
            own = [file for id, file in files.items() if alias in self.assets[id].recipients]
            return [each for each in (one, *one.twins) if each.original.file in own][:1]

        return attributed(examined, self._contents, choose)

    def _sketch_of(self, id: str) -> Sketch | None:
        """An asset that its mark has named needs one only if it has several pictures."""
        return self._ledger.sketches().get(id) if len(self._pictures_in(id)) > 1 else None

    def _fetched(self, id: str) -> list[SourcePicture]:
        if (asset := self._ledger.asset(id)) is None:
            return []
        self.assets[id] = asset._replace(file=b"")
        return originals_in(asset.file, self._max_pixels)

    def _open(self, id: str, number: int) -> Original | None:
        if not (pictures := self._pictures_in(id)):
            return None
        original = read_original(pictures[number], self._max_pixels, self.assets[id].name)
        original.markings, self._ids[original] = self.assets[id].markings, id
        return original

    def _as_marked(self, registration: Registration) -> list[Registration]:
        """Return the master as it was for each marking, first at the size that the leak shows."""
        master, fit = registration.original, registration.fit
        assert master.source
        versions: dict[object, Registration] = {(master.size, None): registration}
        for format, max_side in master.markings or ():
            format = None if master.source.embedded else format
            size = _images.shrunk_size(*master.size, max_side)
            # Only a format that drops transparency changes what the picture shows.
            if (kind := (size, format if master.picture.has_alpha else None)) not in versions:
                medium, _ = medium_of(
                    master.source.image(), format, 100, max_side, self._max_pixels
                )
                marked = Original(medium.original, master.name, master.source)
                marked.markings = ()
                resize = affine(np.diag(np.divide(marked.size, master.size)), np.zeros(2))
                warp = replace(fit.warp, matrix=resize @ fit.warp.matrix)
                versions[kind] = replace(registration, original=marked, fit=replace(fit, warp=warp))
        return sorted(versions.values(), key=lambda one: abs(np.log(one.fit.warp.scale)))
