import os

import pytest

from tests.servers import Service
from tests.service.access.team import TOKEN_TRACE, bearer, keys_file, token, tokens_file
from tests.service.calls import KEY_TRACE


@pytest.fixture(autouse=True)
def _no_settings_from_the_shell(monkeypatch):
    for name in [name for name in os.environ if name.startswith("SPREADMARK_")]:
        monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def team(tmp_path_factory):
    """The service with both files and the public check. Its client has every right."""
    folder = tmp_path_factory.mktemp("team")
    with Service(
        keys_file=keys_file(folder),
        tokens_file=tokens_file(folder),
        api_token=token("operator"),
        public_check="true",
        max_check_bytes="1MiB",
        max_check_pixels=1_000_000,
        max_concurrent_requests=1,
        max_waiting_requests=1,
        log_level="debug",
    ) as service:
        service.ready().client.headers.update(bearer("staff"))
        yield service
        assert KEY_TRACE not in service.log()
        assert TOKEN_TRACE not in service.log()
