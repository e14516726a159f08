"""A copy of each photo for each person: a folder for each, and a manifest that lists them all.

`Folder` fills one on disk. To put the same elsewhere, give `make` a `Sink` of your own.
"""

from spreadmark.copies._folder import Folder, Sender
from spreadmark.copies._layout import Layout, folder_name, safe_names
from spreadmark.copies._manifest import MANIFEST, Copy, manifest
from spreadmark.copies._pipeline import Failure, Sink, make
from spreadmark.copies._size import room_for_copy

__all__ = [
    "MANIFEST",
    "Copy",
    "Failure",
    "Folder",
    "Layout",
    "Sender",
    "Sink",
    "folder_name",
    "make",
    "manifest",
    "room_for_copy",
    "safe_names",
]
