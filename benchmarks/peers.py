"""Other watermarking libraries, at their defaults.

They need OpenCV and torch, so they live in an environment of their own. `scripts/install-peers`
makes it, and SPREADMARK_PEERS_PYTHON names another.
"""

import os
import pickle
import subprocess
from pathlib import Path

from benchmarks import harness

PYTHON = Path(os.environ.get("SPREADMARK_PEERS_PYTHON", ".venv-peers/bin/python"))
IN_USE = PYTHON.exists() and not harness.TINY
MISSING = "The peers are left out. To compare with them, run scripts/install-peers first."
PAYLOAD_BYTES = {"blind-watermark": 8, "dwtDct": 8, "dwtDctSvd": 8, "rivaGan": 4}


class Peer:
    """A peer in its own process. `seconds` is what its latest call took, without file coding."""

    def __init__(self, name):
        self.size, self.seconds = PAYLOAD_BYTES[name], None
        command = [PYTHON, "-P", Path(__file__).with_name("peer_process.py"), name]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.communicate()

    def embed(self, file, payload):
        """Return a marked PNG, or None if the image is refused."""
        return self._call("embed", file, payload)

    def decode(self, file):
        return self._call("decode", file, self.size)

    def _call(self, *request):
        pickle.dump(request, self._process.stdin)
        self._process.stdin.flush()
        result, self.seconds = pickle.load(self._process.stdout)
        return result
