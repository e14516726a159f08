import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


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
