"""The examples in the docstrings of `photo`, each run in a folder with the files that it names."""

import doctest
import importlib
import pkgutil
import shutil
from pathlib import Path

import pytest

from spreadmark import _images, photo
from tests.pictures import saved, scene

KEY = "secret"


def examples():
    homes = {getattr(getattr(photo, name), "__module__", photo.__name__) for name in photo.__all__}
    found = pkgutil.walk_packages(_images.__path__, f"{_images.__name__}.")
    for module in map(importlib.import_module, sorted(homes | {one.name for one in found})):
        yield from (test for test in doctest.DocTestFinder().find(module) if test.examples)


EXAMPLES = list(examples())


@pytest.fixture(scope="module")
def shoot(tmp_path_factory):
    """A folder in which photo.jpg is the picture that was marked, whatever it is called."""
    folder = tmp_path_factory.mktemp("examples")
    (folder / "shoot").mkdir()
    leaked, other = (saved(scene(768, 512, seed), "JPEG", quality=95) for seed in (0, 1))
    for name in "photo.jpg", "second.jpg", "shoot/first.jpg":
        (folder / name).write_bytes(leaked)
    for name in "first.jpg", "shoot/second.jpg":
        (folder / name).write_bytes(other)
    marked = photo.embed(leaked, key=KEY, payload="© 2026")
    marked.save(folder / "marked.jpg")
    copy = photo.embed(leaked, key=KEY, recipient="agency-b@example.com")
    return folder, marked, copy


def test_the_public_functions_have_examples():
    assert {"embed", "decode", "trace"} <= {test.name.rpartition(".")[2] for test in EXAMPLES}


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda test: test.name.partition(".")[2])
def test_the_example_holds(example, shoot, tmp_path, monkeypatch):
    folder, marked, copy = shoot
    monkeypatch.chdir(shutil.copytree(folder, tmp_path / "folder"))
    # What leaked is a recipient's copy where the example speaks of one, and else a signed photo.
    leak = copy if "agency-b" in example.docstring else marked
    photo.attack(leak.data, jpeg_quality=80).save("leak.jpg")
    example.globs |= {name: getattr(photo, name) for name in photo.__all__}
    example.globs |= {"Path": Path, "marked": marked}
    report = []
    doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example, out=report.append)
    assert not report, "".join(report)
