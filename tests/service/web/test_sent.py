"""Sent: what went to whom, downloaded again and erased."""

import pytest
from playwright.sync_api import expect

from tests.pictures import saved, scene
from tests.servers import Service
from tests.service.calls import ok
from tests.service.web.steps import HTML

PEOPLE = [f"writer+{number}@example.com" for number in range(51)]


@pytest.fixture
def own(tmp_path):
    with Service("--no-worker", data_dir=tmp_path) as started:
        yield started.listening()


def saved_by(page, name):
    with page.expect_download() as started:
        page.get_by_role("button", name=name).click()
    return started.value.path().read_bytes()


def test_copies_are_paged_found_downloaded_again_and_erased_after_asking(page, own):
    def send(**fields):
        parts = {name: (None, value) for name, value in fields.items()}
        return ok(own.client.post(f"/v1/assets/{asset}/copies", files=parts)).content

    def answer(button, reply):
        page.get_by_role("button", name=button).first.click()
        page.get_by_role("dialog").get_by_role("button", name=reply).click()

    image = ("pier.jpg", saved(scene(400, 300), "JPEG"))
    asset = ok(own.client.post("/v1/assets", files={"image": image})).json()["id"]
    for person in PEOPLE:
        send(recipient=person)
    copy = send(recipient=HTML, reference="order 7", format="png", max_side="320")

    page.set_viewport_size({"width": 320, "height": 640})
    page.goto(f"{own.url}/#sent")
    rows = page.locator("#sent-copies-list li")
    expect(rows).to_have_count(50)
    page.get_by_role("button", name="More copies").click()
    expect(rows.locator("b")).to_have_text([HTML, *PEOPLE[::-1]])
    assert page.evaluate("() => document.documentElement.scrollWidth") == 320
    assert saved_by(page, f"Download again: pier.jpg for {HTML}") == copy
    expect(rows.filter(has_text="order 7")).to_have_count(2)

    page.get_by_label("Person to find").fill(PEOPLE[3])
    page.keyboard.press("Enter")
    expect(rows.locator("b")).to_have_text([PEOPLE[3]])
    assert len(saved_by(page, "Save as CSV").splitlines()) == 2
    answer("Erase person", "Keep")
    answer("Erase photo", "Keep")
    assert ok(own.client.get(f"/v1/assets/{asset}")).json()["copy_count"] == 53
    answer("Erase person", "Erase")
    expect(page.locator("#sent-assets-list")).to_contain_text("52 copies")
    expect(rows).to_have_count(0)

    answer("Erase photo", "Erase")
    expect(page.locator("#sent-assets-none")).to_be_visible()
    assert ok(own.client.get("/v1/copies")).json()["copies"] == []
