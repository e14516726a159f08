"""Redraw the figures in docs/figures, measuring only the points that points.json lacks.

Delete points.json to measure them all again, which takes about 10 minutes of one core.
"""

import json
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

from benchmarks.figures import paper, photograph, pictures, rates

FIGURES = Path(__file__).parents[2] / "docs" / "figures"
POINTS = Path(__file__).with_name("points.json")


def measure_what_is_missing():
    kept = json.loads(POINTS.read_text()) if POINTS.exists() else {}
    wanted = paper.measurements() | rates.measurements() | photograph.measurements()
    with ProcessPoolExecutor() as pool:
        running = {pool.submit(work): name for name, work in wanted.items() if name not in kept}
        for done in as_completed(running):
            name, text = running[done], json.dumps(done.result())
            kept[name] = json.loads(text, parse_float=lambda digits: float(f"{float(digits):.6g}"))
            lines = (f"{json.dumps(k)}: {json.dumps(kept[k])}" for k in wanted if k in kept)
            POINTS.write_text("{\n" + ",\n".join(lines) + "\n}\n")
            print("Measured", name, flush=True)
    return kept


if __name__ == "__main__":
    points = measure_what_is_missing()
    plots = paper.draw(points) | rates.draw(points) | photograph.draw(points)
    for name, svg in (pictures.draw() | plots).items():
        (FIGURES / f"{name}.svg").write_text(svg, encoding="utf-8")
