"""The pages of a service with named keys, tokens with rights, an archive and the public check."""

import hashlib
import io
import re
import time
import zipfile

import httpx
import pytest
from playwright.sync_api import expect

from spreadmark import photo
from tests.pictures import saved, scene
from tests.servers import Service
from tests.service import calls
from tests.service.calls import KEY
from tests.service.web.steps import by_list, download, upload

OLD_KEY = "the-key-of-the-year-before"
RIGHTS = {"sésame": ["mark"], "desk": ["trace", "research"]}


@pytest.fixture(scope="module")
def team(tmp_path_factory):
    folder = tmp_path_factory.mktemp("team")
    keys, tokens, originals = folder / "keys.toml", folder / "tokens.toml", folder / "originals"
    keys.write_text(f'current = "2027"\n[keys]\n2026 = "{OLD_KEY}"\n2027 = "{KEY}"', "utf-8")
    tokens.write_text(
        "".join(
            f'[t{n}]\nsha256 = "{hashlib.sha256(token.encode()).hexdigest()}"\nrights = {rights}\n'
            for n, (token, rights) in enumerate(RIGHTS.items())
        )
    )
    originals.mkdir()
    (originals / "pier.jpg").write_bytes(calls.photo())
    (originals / "other.png").write_bytes(saved(scene(400, 300, seed=5)))
    with Service(keys_file=keys, tokens_file=tokens, originals=originals, public_check=True) as one:
        yield one.ready()


def give_token(page, token):
    page.get_by_label("Bearer token").fill(token)
    page.keyboard.press("Enter")


def test_a_token_is_asked_for_and_one_that_lacks_a_right_is_told_so(page, team):
    page.goto(team.url)
    page.get_by_label("Photo to mark").set_input_files(upload(calls.photo(), "pier.jpg"))
    page.get_by_label("For a recipient").check()
    page.get_by_label("Recipient", exact=True).fill("Anna\nBen")
    page.locator("#mark-submit").click()
    for token, reason in (("wrong", "needs a token"), ("sésame", "refused that token")):
        expect(page.get_by_role("dialog")).to_contain_text(reason)
        give_token(page, token)
    expect(page.locator("#copies")).to_contain_text("2 copies made")
    with page.expect_download() as started:
        page.get_by_role("link", name="Download theirs").click()
    assert re.fullmatch(r"http://.*/v1/jobs/\w+/download\?recipient=Anna", started.value.url)
    assert "Ben/pier.jpg" not in zipfile.ZipFile(started.value.path()).namelist()
    assert (
        "Ben/pier.jpg" in zipfile.ZipFile(io.BytesIO(download(page, "Download all")[1])).namelist()
    )

    page.get_by_role("link", name="Sent", exact=True).first.click()
    expect(page.locator("#sent-form .error")).to_contain_text("needs the right “manage”")

    page.get_by_role("link", name="Trace", exact=True).click()
    by_list(page)
    old_copy = photo.embed(calls.photo(), key=OLD_KEY, recipient="Ben").data
    page.get_by_label("Leaked copy").set_input_files(upload(old_copy))
    page.get_by_role("checkbox", name="archive").check()
    page.get_by_label("Recipients", exact=True).fill("Anna\nBen")
    page.get_by_role("button", name="Trace the copy").click()
    expect(page.locator("#trace-form .error")).to_contain_text("needs the right “trace”")
    page.get_by_role("button", name="Token").click()
    give_token(page, "desk")
    expect(page.locator("#trace-verdict .message")).to_have_text(["Ben"])
    expect(page.locator("#trace-verdict dd")).to_have_text(
        ["pier.jpg", re.compile("^under 1 in"), "2026"]
    )


def test_a_download_cookie_opens_one_zip_of_its_own_token_for_a_while(team):
    marker, desk = ({"Authorization": f"Bearer {token}".encode()} for token in RIGHTS)
    fields = {"files": {"images": ("a.jpg", calls.photo())}, "data": {"recipients": "Anna"}}
    job, other = (
        f"{team.url}/v1/jobs/{reply.json()['id']}"
        for reply in [
            team.client.post("/v1/jobs/photo-copies", headers=marker, **fields) for _ in range(2)
        ]
    )
    team.client.get(job, params={"wait": 60}, headers=marker)

    def status(url, cookie):
        return httpx.get(url, headers={"Cookie": cookie}, trust_env=False).status_code

    def allow(headers):
        return httpx.post(f"{job}/download", headers=headers, trust_env=False)

    assert (allow({}).status_code, allow(desk).status_code) == (401, 404)
    cookie, *attributes = allow(marker).headers["set-cookie"].split("; ")
    assert {"HttpOnly", "SameSite=strict"} <= set(attributes)
    expiry = re.search(r"=(\d+)\.", cookie)[1]
    assert int(expiry) <= time.time() + 600
    assert status(f"{job}/download", cookie) == 200
    assert status(f"{job}/download?recipient=", cookie) == 422
    for url in (f"{other}/download", f"{job}/result", job):
        assert status(url, cookie) == 401
    for wrong in ("a=b", "spreadmark-download=x", cookie.replace(expiry, f"{expiry}0")):
        assert status(f"{job}/download", wrong) == 401


def test_the_error_of_a_missing_token_goes_when_one_is_given(page, team):
    page.goto(f"{team.url}/#paper")
    page.get_by_role("button", name="Close").click()
    expect(page.locator("#trial-form .error")).to_contain_text("needs a token")
    page.get_by_role("button", name="Token").click()
    give_token(page, "desk")
    expect(page.locator("#trial-facts")).to_contain_text("Measured BER")
    expect(page.locator("#trial-form .error")).to_be_empty()


def test_anyone_can_ask_whether_a_picture_is_ours_but_only_if_the_check_is_on(page, team, client):
    assert client.get("/check").status_code == 404
    page.goto(f"{team.url}/check")
    for file, words in (
        (photo.embed(calls.photo(), key=OLD_KEY, payload="private").data, "Yes, it carries"),
        (calls.photo(), "No mark of ours"),
        (calls.photo()[: len(calls.photo()) // 2], "Not sure: the file is cut short"),
        (b"no picture", "Not checked"),
    ):
        page.get_by_label("Picture to check").set_input_files(upload(file, "<b>.jpg"))
        expect(page.get_by_role("status")).to_contain_text(f"<b>.jpg{words}")
