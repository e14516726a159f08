import pytest

from spreadmark._compute import computing


@pytest.fixture(autouse=True)
def _computing():
    """Run as a public function would: BLAS's own threads make small products very slow."""
    with computing():
        yield
