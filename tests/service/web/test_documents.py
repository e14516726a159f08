"""Documents on the page."""

import io
import zipfile

from playwright.sync_api import expect

from tests.service import kit
from tests.service.calls import KEY
from tests.service.web.steps import choose, download, drop, upload


def test_a_deck_is_marked_and_read(page, service, tmp_path):
    urls = []
    page.on("request", lambda sent: urls.append(sent.url))
    page.goto(service.url)
    (tmp_path / "launch.pptx").write_bytes(kit.deck(1))
    drop(page, "#mark-drop", tmp_path / "launch.pptx")
    expect(page.locator("#sheet .tile")).to_have_text("Document")
    page.locator("#mark-form [name=text]").fill("hello")
    page.get_by_label("Key", exact=True).fill(KEY)
    page.get_by_role("button", name="Mark the document").click()
    expect(page.locator("#mark-facts")).to_contain_text("1 picture marked")
    expect(page.locator("#mark-notices")).to_contain_text("What is not marked")
    expect(page.locator("#edits")).to_be_hidden()
    name, copy = download(page, "Download")
    assert name == "launch-marked.pptx"

    page.get_by_role("link", name="Read", exact=True).click()
    page.get_by_label("Key to read with").fill(KEY)
    page.get_by_label("File to read").set_input_files(upload(copy, name))
    expect(page.locator("#read-verdict .message")).to_have_text("hello")
    expect(page.locator("#read-verdict dt:text-is('Page') + dd")).to_have_text("2")
    assert not [url for url in urls if url.endswith("attack")]


def test_copies_of_a_pdf_are_traced_to_one_person_and_its_pages(page, service):
    page.goto(service.url)
    choose(page, {"kit.pdf": kit.pdf()}, ["Desk A", "Desk B"])
    page.get_by_role("button", name="Make 2 copies").click()
    panel = page.locator("#copies")
    expect(panel).to_contain_text("1 document for 2 people")
    expect(panel).to_contain_text("What is not marked")
    with page.expect_download() as started:
        panel.locator("[data-part=all]").click()
    copy = zipfile.ZipFile(io.BytesIO(started.value.path().read_bytes())).read("Desk B/kit.pdf")

    page.get_by_role("link", name="Trace", exact=True).click()
    page.get_by_label("Leaked copy").set_input_files(upload(copy, "leak.pdf"))
    page.get_by_role("button", name="Trace the copy").click()
    match = page.locator("#trace-verdict .match")
    expect(match.locator(".message")).to_have_text(["Desk B"])
    expect(match).to_contain_text("kit.pdf (pages 1, 2, 3)")
    expect(match.locator(".sendings li")).to_have_count(1)


def test_a_workbook_is_a_document_only_where_it_is_given_as_one(page, service, tmp_path):
    page.goto(service.url)
    for name in ("prices.xlsx", "people.xlsx"):
        (tmp_path / name).write_bytes(kit.deck(0))
    drop(page, "#mark-drop", tmp_path / "prices.xlsx")
    expect(page.locator("#mark-drop strong")).to_have_text("prices.xlsx")
    drop(page, "#mark-title", tmp_path / "people.xlsx")
    expect(page.get_by_label("For a recipient")).to_be_checked()
    expect(page.locator("#mark-drop strong")).to_have_text("prices.xlsx")
