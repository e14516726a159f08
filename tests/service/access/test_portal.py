"""examples/portal.py, from a download to the name behind its leak."""

import sys

import pytest

from tests.commands import run
from tests.pictures import saved, scene
from tests.service.access.team import bearer, token
from tests.service.calls import ok, post, problem


@pytest.fixture
def download(team, root, tmp_path):
    def download(file, user):
        (tmp_path / "still.jpg").write_bytes(file)
        command = (sys.executable, root / "examples/portal.py", "still.jpg", user)
        said = run(*command, cwd=tmp_path, SPREADMARK_URL=team.url, PORTAL_TOKEN=token("mark"))
        assert "image/jpeg" in said
        return (tmp_path / "download").read_bytes()

    return download


def test_a_download_is_traced_by_the_staff_and_not_by_the_portal(team, download):
    master = saved(scene(643, 487), "JPEG", quality=90)
    leak, _, again = (download(master, user) for user in ("zoë", "bo", "zoë"))
    assert again == leak

    def trace(holder):
        return post(team.client, "/v1/photos/trace", leak, headers=bearer(holder))

    problem(trace("mark"), 403, "forbidden")
    [match] = ok(trace("trace")).json()["matches"]
    assert (match["recipient"], match["original_name"]) == ("zoë", "still.jpg")
    assert [copy["key_name"] for copy in match["copies"]] == ["2027", "2027"]


def test_a_refused_photo_gives_no_download(download, tmp_path):
    with pytest.raises(AssertionError, match="unsupported_image"):
        download(b"This is no picture.", "bo")
    assert not (tmp_path / "download").exists()
