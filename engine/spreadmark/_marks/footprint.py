"""Measure the memory that an object keeps alive."""

import gc
import sys
from types import FunctionType, ModuleType

import numpy as np
from PIL import Image

# For the allocator's own records, and for what the objects' sizes leave out.
_SPARE_SHARE, _SPARE_BYTES = 0.02, 1 << 19


def held_bytes(root: object) -> int:
    """Count all that an object refers to, however indirectly, but for classes and modules."""
    total, pending = 0, [root]
    seen: dict[int, object] = {}
    while pending:
        one = pending.pop()
        if id(one) in seen or isinstance(one, type | ModuleType):
            continue
        seen[id(one)] = one
        total += sys.getsizeof(one)
        if isinstance(one, np.ndarray):
            pending.append(one.base)
        elif isinstance(one, FunctionType):
            pending.append(one.__closure__)
        elif isinstance(one, Image.Image):
            total += one.width * one.height * (1 if one.mode == "L" else 4)
        else:
            pending += gc.get_referents(one)
    return int(total * (1 + _SPARE_SHARE)) + _SPARE_BYTES
