"""A supervised worker ends with its supervisor, and never has a read of standard input pending."""

import subprocess
import sys

WATCH = """
import os, threading
from spreadmark_service.cli.worker import _stop_at_end_of_input

stopping = threading.Event()
_stop_at_end_of_input(stopping)
print(os.path.samestat(os.fstat(0), os.stat(os.devnull)), stopping.wait(0.1), flush=True)
print(stopping.wait(60))
"""


def test_the_pipe_is_watched_once_it_is_no_longer_standard_input():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", WATCH], **pipes) as worker:
        assert worker.stdout.readline() == "True False\n"
        assert worker.communicate()[0] == "True\n"
