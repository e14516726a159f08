"""A uvicorn whose internals have changed stops the start, with a message that says so."""

import threading

import pytest
import uvicorn
from uvicorn.protocols.http import h11_impl

from spreadmark_service import server
from spreadmark_service.settings import Settings


def without_cycle(self, *args, real=h11_impl.H11Protocol.__init__, **options):
    real(self, *args, **options)
    del self.cycle


@pytest.mark.parametrize(
    ("owner", "name", "replacement", "named"),
    [
        (uvicorn.Server, "main_loop", None, "main_loop"),
        (h11_impl.H11Protocol, "on_response_complete", None, "on_response_complete"),
        (h11_impl.H11Protocol, "__init__", without_cycle, "cycle"),
    ],
)
def test_the_start_fails_clearly(tmp_path, monkeypatch, owner, name, replacement, named):
    if replacement:
        monkeypatch.setattr(owner, name, replacement)
    else:
        monkeypatch.delattr(owner, name)
    stopped = threading.Event()
    stopped.set()
    with pytest.raises(RuntimeError, match=f"cannot serve with uvicorn .*{named}.*runtime.lock"):
        server.run(Settings(data_dir=tmp_path), host="127.0.0.1", port=0, stopping=stopped)
