import sys

import pytest

from tests.commands import run

IMPORT = "from spreadmark._kernels import before_compiling, inner_kernel, kernel\n"
CALLER = f"""{IMPORT}
from other.middle import middle
before_compiling.append(lambda: print("compiling"))
@kernel
def read(): return middle()
print(read())
"""


def write_chain(folder, value, addend=0):
    (folder / "other").mkdir(exist_ok=True)
    (folder / "caller.py").write_text(CALLER)
    (folder / "constants.py").write_text(f"VALUE = {value}")
    (folder / "callee.py").write_text(
        f"{IMPORT}from constants import VALUE\n@inner_kernel\ndef last(): return VALUE + {addend}"
    )
    (folder / "other/middle.py").write_text(
        f"{IMPORT}from callee import last\n@inner_kernel\ndef middle(): return last()"
    )


def output(folder, prelude=""):
    code = f"{prelude}\nimport caller"
    return run(sys.executable, "-B", "-c", code, cwd=folder, NUMBA_CACHE_DIR="").split()


def test_a_changed_callee_or_constant_in_any_folder_renews_its_callers(tmp_path):
    write_chain(tmp_path, 1)
    assert output(tmp_path) == ["compiling", "1"]
    assert output(tmp_path) == ["1"]
    write_chain(tmp_path, 22)
    assert output(tmp_path) == ["compiling", "22"]
    write_chain(tmp_path, 22, addend=100)
    assert output(tmp_path) == ["compiling", "122"]
    assert len(list(tmp_path.glob("__pycache__/*"))) == 1


def test_a_full_disk_or_a_cache_file_cut_short_costs_only_time(tmp_path):
    write_chain(tmp_path, 7)
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert output(tmp_path, full) == ["compiling", "7"]
    assert not list(tmp_path.glob("__pycache__/*"))

    output(tmp_path)
    (cached,) = tmp_path.glob("__pycache__/*")
    cached.write_bytes(cached.read_bytes()[:200])
    assert output(tmp_path) == ["compiling", "7"]


@pytest.mark.parametrize(
    "change",
    [
        "del caching.CompileResultCacheImpl",
        "import sys; sys.modules['spreadmark._kernel_cache'] = None",  # as if an import had moved
        "caching.CompileResultCacheImpl.reduce = lambda self: None",
        "del caching.CacheImpl.locator",
    ],
)
def test_a_change_inside_numba_costs_only_time_and_is_told_once(tmp_path, change):
    write_chain(tmp_path, 7)
    prelude = (
        "import warnings\nfrom numba.core import caching\n"
        "warnings.showwarning = lambda message, *_: print(message)\n"
    )
    printed = " ".join(output(tmp_path, prelude + change))
    assert printed.count("cannot use its cache of compiled code with numba") == 1
    assert printed.endswith("7")
