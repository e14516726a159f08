"""What only a real process shows: its imports, its progress bar, and Ctrl-C."""

import contextlib
import os
import pty
import signal
import subprocess
import sys
import termios
from pathlib import Path

from tests.pictures import opened
from tests.servers import SPREADMARK, eventually


def test_help_loads_nothing_slow():
    command = [sys.executable, "-X", "importtime", *SPREADMARK[1:], "binary", "decode", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & {"spreadmark", "numpy", "pydantic", "fastapi", "tqdm"}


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
