"""Whether a trace outlasts the autoencoder that an image model edits pictures through.

The model runs in the peers' environment, which `scripts/install-peers` makes. A tiny run
leaves it out.
"""

import subprocess
import tempfile
from pathlib import Path

from PIL import Image

from benchmarks import harness, peers, photos
from benchmarks.tracing import Shoot, paths_in

# The percentage that must be matches, by the longest side.
TARGETS = {1024: 93, 512: 66}


def main():
    parser = photos.parser(__doc__, "images/clic-untuned")
    parser.add_argument("--every", type=int, default=1, help="use every nth photo")
    parser.add_argument(
        "--sides", type=int, nargs="+", default=harness.sized(list(TARGETS), [512]), choices=TARGETS
    )
    options = parser.parse_args()
    if not (peers.IN_USE or harness.TINY):
        raise SystemExit("Run scripts/install-peers first.")
    shoots = [Shoot(path, options.seed) for path in paths_in(options.folder, options.every)]
    rows, accused = [], 0
    for side in options.sides:
        with tempfile.TemporaryDirectory() as folder:
            paths = [Path(folder, f"{number}.png") for number in range(len(shoots))]
            for shoot, path in zip(shoots, paths, strict=True):
                # The model takes sides that are multiples of 8.
                size = [8 * round(one * side / max(shoot.copy.size) / 8) for one in shoot.copy.size]
                shoot.copy.resize(size, Image.LANCZOS).save(path)
            script = Path(__file__).with_name("autoencoder_process.py")
            if peers.IN_USE:
                subprocess.run([peers.PYTHON, "-P", script, folder], check=True)
            named = [
                [match.recipient == shoot.guilty[0] for match in shoot.trace(path).matches]
                for shoot, path in zip(shoots, paths, strict=True)
            ]
        accused += sum(one.count(False) for one in named)
        how = "Through the autoencoder" if peers.IN_USE else "With no autoencoder"
        title, matched = f"{how} at {side}", sum(map(any, named))
        rows.append(harness.share_row(title, matched, len(shoots), at_least=TARGETS[side]))
    return harness.report([*rows, harness.Row("Innocent matches", accused, "", at_most=0)])


if __name__ == "__main__":
    raise SystemExit(main())
