"""What the end of a file's name says of its format. Content, not the name, decides what is read."""

from pathlib import Path

_SPELLINGS = {
    "jpe": "jpg",
    "jpeg": "jpg",
    "jfif": "jpg",
    "tiff": "tif",
    "heif": "heic",
    "hif": "heic",
}
WRITTEN = ("png", "jpg", "webp", "tif", "bmp", "avif", "heic", "npy")
_ONLY_READ = ("gif", "mpo", "pbm", "pgm", "pnm", "ppm")


def extension_of(path: Path) -> str | None:
    """Return the usual extension of the format that a path's suffix names, or None."""
    suffix = path.suffix.lower().removeprefix(".")
    extension = _SPELLINGS.get(suffix, suffix)
    return extension if extension in (*WRITTEN, *_ONLY_READ) else None


def with_extension(path: Path, extension: str, *, keep_suffix: bool = False) -> Path:
    """Return a path that names the format of `extension`. One that does so already is kept."""
    named = extension_of(path)
    if named == _SPELLINGS.get(extension, extension):
        return path
    if named is None or keep_suffix:
        return path.with_name(f"{path.name}.{extension}")
    return path.with_suffix(f".{extension}")
