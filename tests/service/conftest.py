import pytest

from tests.servers import S3, Postgres, Service, postgres_programs, weed_program


@pytest.fixture(scope="session")
def service():
    """`spreadmark serve` at its defaults. It is shared, so leave it running."""
    with Service() as started:
        yield started.ready()


@pytest.fixture(scope="session")
def client(service):
    return service.client


@pytest.fixture(scope="session")
def postgres():
    if not postgres_programs():
        pytest.skip("PostgreSQL is not installed")
    with Postgres() as server:
        yield server


@pytest.fixture(scope="session")
def s3():
    if not weed_program():
        pytest.skip("SeaweedFS is not installed")
    with S3() as server:
        yield server
