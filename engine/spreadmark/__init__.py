"""Hide a keyed message in an image and read it back without the original.

`spreadmark.photo` marks photographs. `spreadmark.binary`, `spreadmark.theory` and
`spreadmark.simulation` are the research model of Kawamura, Hayashi, Uezu and Okada (2019), and
`spreadmark.natural` is that model's decoder on photographs.
Each is loaded when it is first used; `__init__.pyi` says from where.
"""

import lazy_loader as _lazy_loader

_load, __dir__, _ = _lazy_loader.attach_stub(__name__, __file__)

__all__ = [
    "InvalidValueError",
    "SpreadmarkError",
    "TooLargeError",
    "UnsupportedImageError",
    "check_image",
    "check_source",
    "coding_seconds",
    "foreign_kind",
    "frame_sizes",
    "image_size",
    "is_document",
    "walk_folder",
    "why_no_picture",
]


def __getattr__(name: str) -> object:
    if name == "__version__":
        from importlib.metadata import version

        return version("spreadmark")
    return _load(name)
