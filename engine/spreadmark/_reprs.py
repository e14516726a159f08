"""Reprs that fit on a line or two, for results that hold arrays and long lists."""

import dataclasses
import reprlib
from typing import Any

import numpy as np


def short_repr(result: Any, *hidden: str) -> str:
    """Return a dataclass's repr without the `hidden` fields and those that are None."""
    values = ((field.name, getattr(result, field.name)) for field in dataclasses.fields(result))
    shown = (f"{name}={_brief(v)}" for name, v in values if v is not None and name not in hidden)
    return f"{type(result).__name__}({', '.join(shown)})"


def _brief(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"<{value.dtype} {' x '.join(map(str, value.shape))}>"
    if isinstance(value, bytes):
        return f"<{len(value):,} bytes>"
    if isinstance(value, tuple):
        return f"<{len(value):,}>"
    return f"{value:.4g}" if isinstance(value, float) else reprlib.repr(value)
