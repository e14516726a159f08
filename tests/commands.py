"""Run other programs from a test."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

# The tools that were installed with the tests come first.
PATH = os.pathsep.join((str(Path(sys.executable).parent), os.environ["PATH"]))


def require(*programs):
    for program in programs:
        if not shutil.which(program, path=PATH):
            pytest.skip(f"{program} is not on the PATH")


def run(*command, cwd=None, **variables):
    """Return a command's output, or fail with it."""
    environment = os.environ | {"PATH": PATH, "NO_PROXY": "127.0.0.1"} | variables
    done = subprocess.run(
        command, cwd=cwd, env=environment, capture_output=True, encoding="utf-8", timeout=500
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
