"""Check the bound on accusing the innocent against ten million of their scores, for each test.

The tests are of the tile, of the bound layer, and of both together. People whose tile or whose
layer for another picture was planted in the leak are counted apart: only the layer protects them.
"""

import collections
import functools
import itertools
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from PIL import ImageOps
from scipy.stats import norm, poisson

from benchmarks import harness, photos
from benchmarks.tracing import from_levels, mean_of, patchwork_of, paths_in, shrunk
from spreadmark import photo
from spreadmark._compute import computing
from spreadmark._framing import Message
from spreadmark._framing.codebook import Codebook
from spreadmark._images import MAX_PIXELS
from spreadmark._keys import Key
from spreadmark._marks.format.placement import period_index
from spreadmark._marks.format.tile import pattern_for
from spreadmark._marks.reading.sightings import FrameReader
from spreadmark._progress import Meter
from spreadmark._recipients.names import id_of
from spreadmark._registration.alignment import align
from spreadmark._registration.instances import registered
from spreadmark._registration.pictures import Leak, read_original
from spreadmark._sources.pictures import SourcePicture
from spreadmark._tracing.blind import Survey
from spreadmark._tracing.informed import Informed
from spreadmark._tracing.layers import hypotheses
from spreadmark._tracing.scores import joined, p_value_of
from spreadmark.photo._edits.basic import cropped, saved
from tests import leaker

SIZE, PICTURES, PLANTED_AT_ONCE, PLANTINGS = (
    harness.sized((1080, 720), (384, 256)),
    10,
    8,
    harness.sized(25, 2),
)
LEVELS = (1e-2, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8)
# Cosets are counted from a lower correlation than a trace counts them, to see more of the tail.
COUNTED_FROM = 3.6
# Each name is one character from dozens of others, the guilty among them.
NAMES = [
    f"{number:05}" if number % 2 else f"desk-{number:05}@example.com"
    for number in range(harness.sized(100_000, 1000))
]
BY_ID, BY_TEXT, PLANTED = (
    NAMES[417:421],
    NAMES[421:425],
    NAMES[500 : 500 + PLANTED_AT_ONCE * PLANTINGS],
)


def leaks(original, other, key):
    """Yield leaks, each with those whose marks for another picture were planted in it."""
    options = {"key": key, "strength": "invisible", "format": "tiff"}
    ids = [copy.to_pil() for copy in photo.embed_copies(original, BY_ID, **options)]
    texts = [photo.embed(original, payload=name, **options).to_pil() for name in BY_TEXT]
    bare = leaker.folded_out(ids[0], leaker.folded(ids[:1]))
    for leak in (
        *(shrunk(original, side, 75) for side in (1080, 320)),
        *(saved(copy, "tiff") for copy in (ids[0], texts[0], bare)),
        saved(cropped(ids[1], 0.3**2), "jpeg", 75),
        shrunk(mean_of(ids + texts), 1080, 75),
        saved(from_levels(np.median(ids[:3], axis=0)), "tiff"),
        shrunk(patchwork_of(texts), 1080, 75),
    ):
        yield leak, []
    theirs = photo.embed_copies(other, PLANTED, **options)
    for start in range(0, len(PLANTED), PLANTED_AT_ONCE):
        # The exact marks, with their layers, which is more than a leaker can measure.
        marks = sum(
            next(theirs).to_array() - np.asarray(other, np.float32) for _ in range(PLANTED_AT_ONCE)
        )
        yield (
            shrunk(from_levels(np.asarray(bare) + marks / 2), 1080, 90),
            PLANTED[start:][:PLANTED_AT_ONCE],
        )


def first_evidence(file, original, key):
    """Return what a trace would score first. With no original, or none that fits, that is blind."""
    leak, reader = Leak(file, MAX_PIXELS), FrameReader([pattern_for(key)])
    if original and (fit := align(leak, original, Meter(None))):
        return next(Informed(leak, registered(leak, original, fit), reader.patterns).guesses())[0]
    return next(Survey(leak, reader, Meter(None)).evidence())


def layer_scores(evidence, ids, least):
    tried = hypotheses(evidence.layer, evidence.key, least)
    return np.max([np.zeros(len(ids)), *(one.scores(ids) for one in tried)], axis=0)


def chances(found, book, ids, key):
    """Return for each test the count of innocent scores, and the chances of the highest."""
    layers = layer_scores(found, ids, 0.04)
    if found.tile is None:
        return {"The layer": (len(ids), norm.sf(layers[layers > 2]))}
    evidence = found.tile.values
    tiles = book.correlations(evidence)
    alone = [
        p_value_of(one, evidence, key)
        for one, _ in book.likeliest(evidence, COUNTED_FROM, len(book))
    ]
    both = []
    # The book begins with the codewords of `ids`.
    for index in np.flatnonzero(joined(tiles[: len(ids)], layers) > COUNTED_FROM):
        tile = norm.isf(p_value_of(book.message(index), evidence, key))
        both.append(norm.sf(joined(tile, layers[index])))
    return {
        "The tile": (len(book), alone),
        "The layer": (len(ids), norm.sf(layers[layers > 2])),
        "Both": (len(ids), both),
    }


@computing()
def scores_in(path, other_path, seed):
    image, other = (
        ImageOps.fit(photos.displayed(p.read_bytes()), SIZE) for p in (path, other_path)
    )
    secret = f"{seed} {path.name}"
    key, original = Key(secret), read_original(SourcePicture(saved(image, "tiff")), MAX_PIXELS)
    ids = [id_of(name, key) for name in NAMES if name not in {*BY_ID, *PLANTED}]
    innocent = [Message(one, False, has_layer=layer) for layer in (True, False) for one in ids]
    innocent += [Message(name.encode(), True) for name in NAMES if name not in BY_TEXT]
    book, results = Codebook(innocent, key, period_index(*SIZE)), []
    for number, (leak, planted) in enumerate(leaks(image, other, secret)):
        found = first_evidence(leak, original if number % 3 else None, key)
        if planted:
            layers = layer_scores(found, [id_of(name, key) for name in planted], 4e-4)
            results.append(("The layer, of those planted", (len(planted), norm.sf(layers))))
        if planted[:1] in ([], PLANTED[:1], [PLANTED[PLANTED_AT_ONCE]]):
            results += chances(found, book, ids, key).items()
    return results


def main():
    parser = photos.parser(__doc__, "images/clic-untuned", tiny_count=2)
    parser.add_argument("--pictures", type=int, default=harness.sized(PICTURES, 1))
    options = parser.parse_args()
    paths = paths_in(options.folder)
    with ProcessPoolExecutor() as pool:
        work = functools.partial(scores_in, seed=options.seed)
        results = itertools.chain(*pool.map(work, paths[: options.pictures], paths[1:] + paths[:1]))
    counts, seen = collections.Counter(), collections.defaultdict(list)
    for test, (count, own) in results:
        counts[test] += count
        seen[test] += list(own)

    rows, lines = [], []
    for test, count in counts.items():
        # The tile's cosets are not counted as far up as the first level.
        levels = LEVELS if "layer" in test else LEVELS[1:]
        below = {level: int(np.sum(np.array(seen[test]) <= level)) for level in levels}
        cells = (
            f"{below[level]} ({count * level:.3g})" if level in below else "" for level in LEVELS
        )
        lines.append((test, f"{count:,}", *cells))
        over = sum(below[level] > poisson.isf(1e-3, count * level) for level in levels)
        rows.append(
            harness.Row(f"{test}: levels at which the bound is broken", over, "", at_most=0)
        )
    heads = ["Test", "Innocent scores", *(f"At most {level:g} (bound)" for level in LEVELS)]
    print(f"{harness.markdown(heads, lines)}\n")
    return harness.report(rows)


if __name__ == "__main__":
    sys.exit(main())
