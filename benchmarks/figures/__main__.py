"""Draw the paper's figures and ours as SVG files, from the measurements in points.json.

    python -m benchmarks.figures figure-7a --output my-figures
    python -m benchmarks.figures figure-7a --output my-figures --measure
    python -m benchmarks.figures --docs

Only --docs changes a file of the project. Measuring them all takes about 10 minutes of one core.
"""

import json
import tempfile
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

from benchmarks import harness
from benchmarks.figures import paper, photograph, pictures, rates

DOCS = Path(__file__).parents[2] / "docs" / "figures"
POINTS = Path(__file__).with_name("points.json")
FIGURES = dict(
    sorted((pictures.FIGURES | paper.FIGURES | rates.FIGURES | photograph.FIGURES).items())
)


def options():
    parser = harness.parser(__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="FIGURE", help=f"any of {', '.join(FIGURES)}. By default all"
    )
    where = parser.add_mutually_exclusive_group(required=not harness.TINY)
    where.add_argument("--output", type=Path, metavar="FOLDER", help="draw into this folder")
    where.add_argument("--docs", action="store_true", help="replace the figures in docs/figures")
    parser.add_argument(
        "--measure",
        action="store_true",
        help="measure again, and save the numbers in FOLDER/points.json, or with --docs in ours",
    )
    given = parser.parse_args()
    if unknown := [name for name in given.names if name not in FIGURES]:
        parser.error(f"there is no {unknown[0]}. Choose from {', '.join(FIGURES)}")
    if given.docs and given.tiny:
        parser.error("--tiny figures are not for the docs")
    return given


def read(file):
    return json.loads(file.read_text()) if file.exists() else {}


def measure(works, file):
    """Add each result to `file` as it comes in, and return all that the file then holds."""
    points = read(file)
    with ProcessPoolExecutor() as pool:
        running = {pool.submit(work): name for name, work in works.items()}
        for done in as_completed(running):
            name, text = running[done], json.dumps(done.result())
            points[name] = json.loads(text, parse_float=lambda word: float(f"{float(word):.6g}"))
            lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in points.items())
            file.write_text("{\n" + ",\n".join(lines) + "\n}\n")
            print("Measured", name, flush=True)
    return points


def draw(names, folder, points_file, *, measures):
    folder.mkdir(parents=True, exist_ok=True)
    kept = {} if measures else read(POINTS)
    works = {key: work for name in names for key, work in FIGURES[name].measurements.items()}
    points = measure({key: works[key] for key in works if key not in kept}, points_file) | kept
    for name in names:
        (file := folder / f"{name}.svg").write_text(FIGURES[name].draw(points), encoding="utf-8")
        print("Drew", file, flush=True)


if __name__ == "__main__":
    given = options()
    with tempfile.TemporaryDirectory() as scratch:
        folder = DOCS if given.docs else given.output or Path(scratch)
        points_file = POINTS if given.docs else folder / POINTS.name
        draw(given.names or FIGURES, folder, points_file, measures=given.measure or given.tiny)
