"""examples/portal.py, from a download to the name behind its leak."""

import sys

from tests.commands import run
from tests.service.access.team import bearer, token
from tests.service.calls import ok, photo, post, problem


def test_a_download_is_traced_by_the_staff_and_not_by_the_portal(team, root, tmp_path):
    (tmp_path / "photo.jpg").write_bytes(photo())
    command = (sys.executable, root / "examples/portal.py", "photo.jpg", "ada@example.com")
    said = run(*command, cwd=tmp_path, SPREADMARK_URL=team.url, PORTAL_TOKEN=token("mark"))
    assert "image/jpeg" in said

    def trace(holder):
        leak, users = (tmp_path / "download").read_bytes(), "ada@example.com\nbo@example.com"
        return post(team.client, "/v1/photos/trace", leak, recipients=users, headers=bearer(holder))

    problem(trace("mark"), 403, "forbidden")
    traced = ok(trace("trace")).json()
    assert [match["recipient"] for match in traced["matches"]] == ["ada@example.com"]
    assert traced["key_name"] == "2027"
