"""Check the bound on accusing the innocent against ten million of their scores."""

import collections
from statistics import NormalDist

import numpy as np
from scipy.stats import poisson

from benchmarks import harness, photos
from benchmarks.tracing import from_levels, mean_of, patchwork_of, paths_in, shrunk
from spreadmark import photo
from spreadmark._framing.codebook import Codebook
from spreadmark._images import MAX_PIXELS
from spreadmark._keys import Key
from spreadmark._progress import Meter
from spreadmark.photo._aligning.pictures import read_original
from spreadmark.photo._edits.basic import cropped, saved
from spreadmark.photo._format.placement import period_index
from spreadmark.photo._format.recipients import id_of
from spreadmark.photo._format.tile import pattern_for
from spreadmark.photo._reading.demodulate import evidence_at
from spreadmark.photo._reading.findings import sightings
from spreadmark.photo._reading.sightings import FrameReader
from spreadmark.photo._tracing.examination import examine
from spreadmark.photo._tracing.lineup import tested

PICTURES = 5
LEVELS = (1e-4, 1e-5, 1e-6, 1e-7, 1e-8)
# Rivals are counted from a lower correlation than a trace counts them, to see more of the tail.
COUNTED_FROM = 3.3
# Each name is one character from dozens of others, the guilty among them.
NAMES = [
    f"{number:05}" if number % 2 else f"desk-{number:05}@example.com" for number in range(100_000)
]
BY_ID, BY_TEXT = NAMES[417:421], NAMES[421:425]


def leaks(original, file, key):
    """Yield a kind of leak and a file of that kind."""
    options = {"key": key, "strength": "invisible"}
    ids = [copy.to_pil() for copy in photo.embed_copies(file, BY_ID, **options)]
    texts = [photo.embed(file, payload=name, **options).to_pil() for name in BY_TEXT]
    yield "Unmarked", shrunk(original, 1080, 75)
    yield "Unmarked", shrunk(original, 320, 75)
    for copy in (ids[0], *texts[:2]):
        yield "Marked", saved(copy, "tiff")
    yield "Marked", saved(cropped(ids[1], 0.15**2), "jpeg", 75)
    yield "Blended", shrunk(mean_of(ids + texts), 1080, 75)
    yield "Blended", saved(from_levels(np.median(ids[:3], axis=0)), "tiff")
    yield "Blended", shrunk(patchwork_of(texts), 1080, 75)


def evidences(leak, original, pattern):
    """Return what a trace would score first with the original, and without if the search locks."""
    heard = []

    def keep(hearing):
        heard.append(hearing.fold.evidence)
        return []

    examine(leak, original, pattern, MAX_PIXELS, Meter(None), keep)
    _, sighting = next(sightings(leak, FrameReader(pattern), MAX_PIXELS, Meter(None)), (None, None))
    return heard[:1] + (
        [evidence_at(sighting.spectrum, pattern, sighting.lock)] if sighting else []
    )


def main():
    options = photos.parser(__doc__).parse_args()
    paths = paths_in(options.folder)
    counts = collections.Counter()
    shares, correlations = collections.defaultdict(list), collections.defaultdict(list)
    for path in paths[:: max(1, len(paths) // PICTURES)][:PICTURES]:
        secret, image = f"{options.seed} {path.name}", photos.displayed(path.read_bytes())
        key, file = Key(secret), saved(image, "tiff")
        innocent = [(id_of(name, key), False) for name in NAMES if name not in BY_ID]
        innocent += [(name.encode(), True) for name in NAMES if name not in BY_TEXT]
        book = Codebook(innocent, key, period_index(*image.size))
        original, pattern = read_original(file, MAX_PIXELS), pattern_for(key)
        for kind, leak in leaks(image, file, secret):
            for evidence in evidences(leak, original, pattern):
                counts[kind] += len(book)
                for _, correlation, share in tested(book, evidence, COUNTED_FROM, len(book)):
                    correlations[kind].append(correlation)
                    shares[kind].append(share)

    total, lines, holds = counts.total(), [], True
    for level in LEVELS:
        seen = [sum(share <= level for share in shares[kind]) for kind in counts]
        normal = -NormalDist().inv_cdf(level)
        naive = sum(value >= normal for values in correlations.values() for value in values)
        lines.append((f"{level:g}", *seen, sum(seen), f"{total * level:.4g}", naive))
        holds &= sum(seen) <= poisson.isf(1e-3, total * level)
    heads = ["Share at most", *counts, "All", "The bound's mean", "By a normal tail"]
    print(f"Innocent scores: {total:,}, {dict(counts)}\n\n{harness.markdown(heads, lines)}")
    print(f"\nThe highest correlation: {max(map(max, correlations.values())):.1f}")
    print(f"The least share: {min(map(min, shares.values())):.1e}")
    return int(not holds)


if __name__ == "__main__":
    raise SystemExit(main())
