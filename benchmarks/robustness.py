"""Count the photos whose whole payload survives each standard edit, beside the peers."""

import functools
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from benchmarks import harness, peers, photos
from benchmarks.harness import Row
from spreadmark import InvalidValueError, photo
from spreadmark._compute import thread_count
from spreadmark.photo._edits import suites
from spreadmark.photo._edits.suites import SCREENSHOT
from tests.pictures import psnr, saved

STANDARD_EDITS = tuple(harness.first(suites.STANDARD_EDITS))
EDITS = (*STANDARD_EDITS, SCREENSHOT)
SETTINGS = {
    "Default": {},
    "48 dB": {"decibels": 48},
    "42 dB": {"decibels": 42},
    "32 bytes": {"size": 32},
    "64 bytes": {"size": 64},
    "From JPEG 90": {"input_quality": 90},
    "From JPEG 75": {"input_quality": 75},
}


@dataclass
class Tally:
    """One method's results. A photo that it refuses counts as lost under every edit."""

    size: int
    photos: int = 0
    wrong: int = 0
    survivors: Counter = field(default_factory=Counter)
    psnrs: list = field(default_factory=list)
    ssims: list = field(default_factory=list)

    def add(self, original, marked, payload, read, run=map):
        self.photos += 1
        if marked is None:
            return
        before, after = photos.displayed(original), photos.displayed(marked)
        self.psnrs.append(psnr(before, after))
        self.ssims.append(photos.ssim(before, after))
        readings = run(lambda edit: read(edit.apply(after, self.photos)), EDITS)
        for edit, reading in zip(EDITS, readings, strict=True):
            self.survivors[edit.name] += reading == payload
            self.wrong += reading not in (payload, None)

    def share(self, *edits):
        return 100 * np.mean([self.survivors[edit.name] for edit in edits]) / self.photos

    def column(self):
        return {
            "Message, bytes": self.size,
            "Mean PSNR, dB": f"{np.mean(self.psnrs):.1f}",
            "Mean SSIM": f"{np.mean(self.ssims):.4f}",
            **{edit.name: self.survivors[edit.name] for edit in STANDARD_EDITS},
            f"**All {len(STANDARD_EDITS)} edits**": f"**{self.share(*STANDARD_EDITS):.1f}%**",
            SCREENSHOT.name: self.survivors[SCREENSHOT.name],
            "Wrong messages returned": self.wrong,
        }


def _payload(file, key):
    return photo.decode(file, key=key).payload


def tally_ours(files, seed, size=16, decibels=None, input_quality=None):
    tally = Tally(size)
    with ThreadPoolExecutor(thread_count()) as threads:
        for name, file in files.items():
            key, payload = photos.secret(seed, name, size)
            if input_quality:
                file = saved(photos.displayed(file), "JPEG", quality=input_quality)
            try:
                marked = photo.embed(file, key=key, payload=payload, psnr=decibels).data
            except InvalidValueError:
                marked = None
            tally.add(file, marked, payload, functools.partial(_payload, key=key), threads.map)
    return tally


def tally_peer(files, seed, peer_name):
    with peers.Peer(peer_name) as peer:
        tally = Tally(peer.size)
        for name, file in files.items():
            _, payload = photos.secret(seed, name, peer.size)
            tally.add(file, peer.embed(file, payload), payload, peer.decode)
    return tally


def targets(tallies):
    """The targets were set for the 24 Kodak photos. `benchmarks.visibility` bounds what shows."""
    usual = tallies["Default"]
    least = {"Default": 98.5, "48 dB": 88, "32 bytes": 92}
    return [
        *(
            Row(f"{name}, all edits", tallies[name].share(*STANDARD_EDITS), "%", at_least=share)
            for name, share in least.items()
        ),
        Row("Default, worst edit", min(map(usual.share, STANDARD_EDITS)), "%", at_least=87.5),
        Row("Default, screenshot", usual.share(SCREENSHOT), "%", at_least=87.5),
        Row("Wrong messages", sum(tallies[name].wrong for name in SETTINGS), "", at_most=0),
    ]


def main():
    parser = photos.parser(__doc__)
    names = list(peers.PAYLOAD_BYTES)
    parser.add_argument("--peers", nargs="*", choices=names, default=names, help="default: all")
    options = parser.parse_args()
    files = photos.load(options.folder)
    tallies = {name: tally_ours(files, options.seed, **given) for name, given in SETTINGS.items()}
    if peers.IN_USE:
        tallies |= {name: tally_peer(files, options.seed, name) for name in options.peers}
    else:
        print(peers.MISSING)
    columns = [tally.column() for tally in tallies.values()]
    lines = [[label, *(column[label] for column in columns)] for label in columns[0]]
    print(harness.markdown([f"Of {len(files)} photos", *tallies], lines), end="\n\n")
    return harness.report(targets(tallies))


if __name__ == "__main__":
    sys.exit(main())
