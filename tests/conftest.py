import os
from collections import defaultdict
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

QUICK_TESTS_A_FILE = 4
NOT_QUICK = {"browser", "postgres", "test_data"}


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="run only the first tests of each file")


def pytest_collection_modifyitems(config, items):
    """With --quick, keep the first case of the first few tests of each file that can be quick."""
    if not config.getoption("quick"):
        return
    first_cases = defaultdict(dict)
    for item in items:
        if not item.get_closest_marker("slow") and NOT_QUICK.isdisjoint(item.fixturenames):
            first_cases[item.path].setdefault(item.originalname, item)
    kept = [item for file in first_cases.values() for item in [*file.values()][:QUICK_TESTS_A_FILE]]
    config.hook.pytest_deselected(items=list(set(items) - set(kept)))
    items[:] = kept


@pytest.fixture(scope="session")
def test_data():
    """The folder of outside images and reference values; docs/development.md lists them."""
    folder = os.environ.get("SPREADMARK_TEST_DATA")
    if not folder:
        pytest.skip("SPREADMARK_TEST_DATA is not set")
    return Path(folder).resolve(strict=True)


@pytest.fixture(scope="session")
def root(pytestconfig):
    return pytestconfig.rootpath
