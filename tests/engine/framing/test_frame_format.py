"""Frames made by the first release. The fixture is never regenerated."""

import json
from pathlib import Path

import numpy as np
import pytest

from spreadmark._framing import Message, decode, encode
from spreadmark._keys import Key

FRAMES = json.loads((Path(__file__).parent / "fixtures/frames-v1.json").read_bytes())


@pytest.mark.parametrize("frame", FRAMES, ids=lambda frame: frame["data"][:8])
def test_version_1_is_read_and_written_as_it_was(frame):
    message = Message(bytes.fromhex(frame["data"]), frame["is_text"], frame["note"])
    packed = np.frombuffer(bytes.fromhex(frame["signs"]), np.uint8)
    signs = 2.0 * np.unpackbits(packed, count=frame["slots"]) - 1
    assert decode(signs, Key(frame["key"])) == message
    assert (encode(message, Key(frame["key"]), frame["slots"]) == signs).all()
