"""A copy of each photo for each person: a folder for each, and a manifest that lists them all.

`Folder` fills one on disk. The rest is for laying out the same elsewhere, as in an archive.
"""

from spreadmark.copies._folder import Failure, Folder, is_folder
from spreadmark.copies._layout import Layout, folder_name, safe_names
from spreadmark.copies._manifest import MANIFEST, Copy, manifest

__all__ = [
    "MANIFEST",
    "Copy",
    "Failure",
    "Folder",
    "Layout",
    "folder_name",
    "is_folder",
    "manifest",
    "safe_names",
]
