"""Did a change help? Two minutes of marking, reading and tracing, on copies near the threshold.

Save a run before the change, and compare after it:

    python -m benchmarks.quick FOLDER --save before.json
    python -m benchmarks.quick FOLDER --against before.json

Each case is one picture under one edit, with the same keys and seeds in every run. So a difference
is paired, and its standard error is far below the spread between pictures.
"""

import collections
import functools
import json
import math
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks import harness, photos
from benchmarks.tracing import NAMES, mean_of, paths_in, shrunk
from spreadmark import photo
from spreadmark.photo._edits.basic import cropped, saved, scaled
from spreadmark.photo._edits.camera import CAMERA_QUALITY, camera_shot
from tests.pictures import collage, keystoned

TEXT = "sixteen bytes ok"
# A miss counts as just under the least that a find can have, so that it moves a mean but little.
MISSED = {"Marking": -1.0, "Reading": -1.0, "Tracing": 5.0, "Matching": 5.0}
# A loss is real beyond this many standard errors, if it is also more than rounding.
SURELY, ROUNDING = 3.0, 0.05


def _shot(image):
    return saved(camera_shot(image, 20, 1), "jpeg", CAMERA_QUALITY)


def _panel(image, other):
    return saved(collage([scaled(image, 0.35), *3 * [other]], 2, 8)[0], "jpeg", 85)


def cases(seed, path):
    """Return each case's margin in dB or its score, and how many answers were wrong."""
    original, key = photos.displayed(path.read_bytes()), f"{seed} {path.name}"
    file, values, wrong = saved(original, "jpeg", 95), {}, 0
    robust = photo.embed(file, key=key, payload=TEXT)
    faint = photo.embed(file, key=key, payload=TEXT, strength="invisible")
    copies = list(photo.embed_copies(file, NAMES[:4], key=key, strength="invisible"))
    for name, marked in (("robust", robust), ("invisible", faint), ("a recipient", copies[0])):
        values[f"Marking: {name}"] = marked.margin_db
    robust, faint, copies = robust.to_pil(), faint.to_pil(), [copy.to_pil() for copy in copies]

    copy, its_id = copies[0], photo.recipient_id(NAMES[0], key)
    for name, leak, payload in (
        ("robust, 400 JPEG 75", shrunk(robust, 400, 75), TEXT.encode()),
        ("robust, keystone", shrunk(keystoned(robust, 0.12), 1080, 75), TEXT.encode()),
        ("robust, in a collage", _panel(robust, original.rotate(180)), TEXT.encode()),
        ("invisible, 640 JPEG 75", shrunk(faint, 640, 75), TEXT.encode()),
        ("invisible, turned crop", shrunk(cropped(faint.rotate(9), 0.2), 900, 80), TEXT.encode()),
        ("invisible, camera", _shot(faint), TEXT.encode()),
        ("a recipient, 640 JPEG 75", shrunk(copy, 640, 75), its_id),
    ):
        reading = photo.decode(leak, key=key)
        wrong += reading.found and reading.payload != payload
        values[f"Reading: {name}"] = reading.margin_db

    for name, leak, guilty, reference in (
        ("320 JPEG 75", shrunk(copy, 320, 75), 1, file),
        ("640 JPEG 30", shrunk(copy, 640, 30), 1, file),
        ("15% crop", saved(cropped(copy, 0.15**2, (0.3, 0.55)), "jpeg", 75), 1, file),
        ("camera", _shot(copy), 1, file),
        ("mean of 4, 640 JPEG 75", shrunk(mean_of(copies), 640, 75), 4, file),
        ("no original, 480 JPEG 75", shrunk(copy, 480, 75), 1, None),
    ):
        trace = photo.trace(leak, NAMES, key=key, original=reference)
        scores = {match.recipient: match.score for match in trace.matches + trace.leads}
        values[f"Tracing: {name}"] = scores.get(NAMES[0])
        is_match = NAMES[0] in (match.recipient for match in trace.matches)
        values[f"Matching: {name}"] = scores[NAMES[0]] if is_match else None
        wrong += len(scores.keys() - NAMES[:guilty])
    return values, wrong


def _counted(row, value):
    return MISSED[row.partition(":")[0]] if value is None else value


def compared(row, now, before):
    """Return a row's cells, and whether it has lost more than noise explains."""
    found = sum(value is not None for value in now.values())
    mean = np.mean([_counted(row, value) for value in now.values()])
    cells = [row, f"{found} of {len(now)}", f"{mean:.2f}"]
    shared = sorted(now.keys() & before.keys())
    if len(shared) < 2:
        return cells, False
    changes = [_counted(row, now[name]) - _counted(row, before[name]) for name in shared]
    change, error = np.mean(changes), np.std(changes, ddof=1) / math.sqrt(len(changes))
    lost = sum(now[name] is None and before[name] is not None for name in shared)
    gained = sum(now[name] is not None and before[name] is None for name in shared)
    is_worse = change < -max(SURELY * error, ROUNDING)
    verdict = "WORSE" if is_worse else ""
    return [*cells, f"{change:+.2f} ± {error:.2f}", f"+{gained} −{lost}", verdict], is_worse


def main():
    parser = photos.parser(__doc__, "images/clic")
    parser.add_argument("--every", type=int, default=1, help="use every nth photo")
    parser.add_argument("--save", type=Path, help="write each case's figure to this file")
    parser.add_argument("--against", type=Path, help="compare with the run in this file")
    options = parser.parse_args()
    before = json.loads(options.against.read_text()) if options.against else {}
    paths = paths_in(options.folder, options.every)
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(functools.partial(cases, options.seed), paths))

    rows = collections.defaultdict(dict)
    for path, (values, _) in zip(paths, results, strict=True):
        for row, value in values.items():
            rows[row][f"{options.seed} {path.name}"] = value
    if options.save:
        options.save.write_text(json.dumps(rows, indent=1))
    lines, losses = zip(
        *(compared(row, rows[row], before.get(row, {})) for row in rows), strict=True
    )
    heads = ["Case", "Found", "Mean margin (dB) or score", "Change", "Finds", ""]
    print(harness.markdown(heads[: max(map(len, lines))], lines))
    wrong = sum(count for _, count in results)
    empty = [row for row, values in rows.items() if set(values.values()) == {None}]
    unpaired = bool(before) and all(len(line) < len(heads) for line in lines)
    print(f"\nWrong answers: {wrong}. Rows with no find: {len(empty)}.")
    if unpaired:
        print("The saved run has other pictures or another seed, so nothing was compared.")
    return int(bool(wrong or empty or unpaired or any(losses)) and not harness.TINY)


if __name__ == "__main__":
    raise SystemExit(main())
