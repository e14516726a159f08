"""What only a real process shows: its imports, its progress bar, and Ctrl-C."""

import contextlib
import os
import pty
import signal
import subprocess
import sys
import termios
from pathlib import Path

import pytest

from spreadmark import _compute, _kernels
from spreadmark_service.cli._compiling import compiling_announced
from spreadmark_service.cli._console import Console
from tests.pictures import opened
from tests.servers import SPREADMARK, eventually


@pytest.mark.parametrize(
    ("line", "unneeded"),
    [
        ("binary decode --help", "spreadmark numpy pydantic"),
        ("ber --rate 0.5 --sigma 1", "numba scipy PIL.Image"),
        ("read a.jpg", "scipy.fft scipy.linalg scipy.special scipy.sparse scipy.ndimage"),
    ],
)
def test_a_command_loads_nothing_slow_that_it_does_not_need(put, marked, run, line, unneeded):
    put("a.jpg", marked)
    run(line)  # compiling loads more
    command = [sys.executable, "-X", "importtime", *SPREADMARK[1:], *line.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & {*unneeded.split(), "fastapi", "tqdm"}


@pytest.mark.parametrize("is_terminal", [True, False])
def test_only_a_terminal_is_told_of_compiling_and_only_once(capsys, monkeypatch, is_terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    monkeypatch.setattr(_compute, "thread_count", lambda: 1)
    with compiling_announced(Console(as_json=False, results=sys.stdout)):
        for listener in 2 * _kernels.before_compiling:
            listener()
    assert capsys.readouterr().err.count("Compiling") == is_terminal


def test_a_terminal_sees_progress_and_ctrl_c_leaves_whole_files(put, jpeg, marked):
    for number in range(500):
        put(f"in/{number}.jpg", jpeg)
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    with subprocess.Popen(
        [*SPREADMARK, "mark", "in", "-o", "out", "--text", "hi"],
        stdout=subprocess.DEVNULL,
        stderr=terminal,
        # A shell starts background jobs with SIGINT ignored, and their children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        eventually(lambda: Path("out/1.jpg").exists() or process.poll(), 200)
        process.send_signal(signal.SIGINT)
        shown = b""
        with os.fdopen(screen, "rb", 0) as file, contextlib.suppress(OSError):
            while chunk := file.read(4096):
                shown += chunk
    assert process.returncode == 130
    assert b"/500" in shown
    assert b"Traceback" not in shown
    sizes = [opened(path.read_bytes()).size for path in Path("out").iterdir()]
    assert 2 <= sizes.count((256, 256)) == len(sizes) < 500
