"""Paths on the command line, with the little that Windows' shells leave to a program.

click would expand every argument there, and so change a message such as `A$$P 100%%`.
"""

import glob
import os
import re
import sys

import click

_HOME = re.compile(r"~(?=[/\\]|$)")


class PathType(click.Path):
    """A path, in which Windows' `~` is the home folder."""

    def coerce_path_result(self, value: "str | os.PathLike[str]") -> str:
        path = os.fspath(value)
        if sys.platform == "win32" and _HOME.match(path):
            return os.path.expanduser(path)  # noqa: PTH111
        return path


def expand_patterns(
    _context: click.Context, _parameter: click.Parameter, paths: tuple[str, ...]
) -> tuple[str, ...]:
    """Replace each pattern, such as `shoot/*.jpg`, by what it matches. A callback for click."""
    return tuple(match for path in paths for match in _matches(path) or [path])


def _matches(path: str) -> list[str]:
    if os.path.lexists(path):
        return []
    # Brackets are far more often part of a name, as in `[2026] shoot/*.jpg`, than a set.
    patterns = [path.replace("[", "[[]"), *([path] if sys.platform == "win32" else [])]
    found = (glob.glob(pattern, recursive=True) for pattern in patterns)  # noqa: PTH207
    return sorted(next(filter(None, found), []))
