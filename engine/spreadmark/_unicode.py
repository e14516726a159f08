"""Normalise Unicode in linear time."""

import itertools
import unicodedata
from typing import Literal

_SHORT = 128


def normalised(form: Literal["NFC", "NFD", "NFKC"], text: str) -> str:
    """Return what `unicodedata.normalize` does.

    That sorts each run of combining marks by insertion, which for a long run takes seconds and
    holds the GIL. It is quick once they are in order.
    """
    if len(text) > _SHORT and not text.isascii():
        apart: Literal["NFD", "NFKD"] = "NFKD" if form == "NFKC" else "NFD"
        pieces = (text[start : start + _SHORT] for start in range(0, len(text), _SHORT))
        letters = "".join(unicodedata.normalize(apart, piece) for piece in pieces)
        runs = itertools.groupby(letters, lambda letter: unicodedata.combining(letter) > 0)
        text = "".join("".join(sorted(run, key=unicodedata.combining)) for _, run in runs)
    return unicodedata.normalize(form, text)
