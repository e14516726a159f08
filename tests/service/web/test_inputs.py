"""No stale result stays on offer, and no input is ignored in silence."""

import re

import pytest
from playwright.sync_api import expect

from spreadmark import photo
from tests.service import calls
from tests.service.calls import KEY
from tests.service.web.steps import download, drop, mark, upload


def expect_nothing_on_offer(page):
    for part in ("#download", "#after", "#edits"):
        expect(page.locator(part)).to_be_hidden()
    assert page.locator("#download").get_attribute("href") is None


def test_any_change_withdraws_the_marked_copy_and_a_failure_does_not_restore_it(page, service):
    page.goto(service.url)
    mark(page, calls.photo(), "417")
    for change in (
        lambda: page.get_by_label("Message", exact=True).fill("418"),
        lambda: page.get_by_role("button", name="Make a key").click(),
        lambda: page.get_by_role("button", name="Undo").click(),
        lambda: page.get_by_label("Robust").check(),
        lambda: page.get_by_label("Save as").select_option("png"),
        lambda: page.get_by_label("Photo to mark").set_input_files(upload(calls.photo())),
    ):
        expect(page.locator("#download")).to_be_visible()
        change()
        expect_nothing_on_offer(page)
        page.get_by_role("button", name="Mark the photo").click()
    assert photo.decode(download(page, "Download")[1], key=KEY).text == "418"

    page.route("**/embed", lambda route: route.abort())
    page.get_by_role("button", name="Mark the photo").click()
    expect(page.locator("#mark-form .error")).to_contain_text("does not answer")
    expect_nothing_on_offer(page)


def test_a_reply_that_comes_after_a_change_is_not_shown(page, service):
    page.goto(service.url)
    # Holds the marked file back at the last step, when it is too late to abort a request.
    page.evaluate("""() => {
        const decode = createImageBitmap, held = new Promise((go) => (window.release = go));
        window.createImageBitmap = (file) =>
            file.name ? decode(file) : (window.late = held.then(() => decode(file)));
    }""")
    mark(page, calls.photo(), "417")
    page.wait_for_function("() => 'late' in window")
    page.get_by_label("Message", exact=True).fill("418")
    page.evaluate("async () => { release(); await late; await new Promise(setTimeout) }")
    expect_nothing_on_offer(page)


def test_several_files_are_each_read_and_a_change_withdraws_the_readings(page, service, tmp_path):
    files = {
        "plain.jpg": calls.photo(),
        "notes.txt": b"not a picture",
        "marked.jpg": photo.embed(calls.photo(), key=KEY, payload="417").data,
    }
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    page.goto(f"{service.url}/#read")
    page.get_by_label("Key to read with").fill(KEY)
    drop(page, "#read-drop", *(tmp_path / name for name in files))
    entries = page.locator("#read-verdict .entry")
    expect(entries).to_contain_text(["plain.jpgNo mark", "notes.txtNot read", "417"])
    page.get_by_label("Key to read with").fill("another")
    expect(entries).to_have_count(0)


@pytest.mark.parametrize("view", ["mark", "trace"])
def test_what_cannot_be_taken_is_refused_with_the_reason(page, service, tmp_path, view):
    files = [tmp_path / f"{number}.jpg" for number in range(3)]
    for file in files:
        file.write_bytes(calls.photo())
    page.goto(f"{service.url}/#{view}")
    zone, error = page.locator(f"#{view}-drop"), page.locator(f"#{view}-form .error")
    for dropped, reason in ((files, "3 files, so none was taken"), ([tmp_path], "is a folder")):
        drop(page, f"#{view}-title", files[0])
        expect(zone).to_contain_text("0.jpg")
        drop(page, f"#{view}-drop", *dropped)
        expect(error).to_contain_text(reason)
        expect(zone).not_to_contain_text("0.jpg")


def test_errors_speak_of_the_fields_of_the_page(page, service):
    page.goto(service.url)
    error, send = page.locator("#mark-form .error"), page.locator("#mark-form .primary")
    message, key = page.get_by_label("Message", exact=True), page.get_by_label("Key", exact=True)
    send.click()
    expect(error).to_have_text("Choose a photo first.")
    page.get_by_label("Photo to mark").set_input_files(upload(calls.photo()))
    for text, words, field in (
        ("", "Enter a message", message),
        ("é" * 33, "takes 66 bytes", message),
        ("fits", "Enter the key.", key),
    ):
        message.fill(text)
        send.click()
        expect(error).to_contain_text(words)
        expect(field).to_be_focused()

    page.get_by_role("link", name="Read", exact=True).click()
    page.get_by_label("File to read").set_input_files(upload(calls.photo()))
    page.get_by_label("Original to compare with").set_input_files(upload(b"not a picture"))
    page.get_by_label("Key to read with").fill(KEY)
    page.keyboard.press("Enter")
    expect(page.locator("#read-form .error")).to_have_text(re.compile("^The original[^`]+$"))


def test_a_list_is_understood_as_editors_and_spreadsheets_save_it(page, service):
    page.goto(f"{service.url}/#trace")
    summary, layout = page.locator("#list-summary"), page.get_by_label("Names are in")

    def load(data, name):
        page.get_by_label("Recipients", exact=True).fill("")
        page.get_by_label("Load a list").set_input_files(upload(data, name))

    both = "2 names, from “Café, Nord” to “Studio 2”."
    for name, data, column in (
        ("a.txt", "Café, Nord\nStudio 2\n".encode(), None),
        ("a.txt", " Café, Nord \r\n\r\nStudio 2\r\nStudio 2".encode("utf-8-sig"), None),
        ("a.txt", "Café, Nord\rStudio 2".encode("utf-16"), None),
        ("a.csv", 'Name\r\n"Café, Nord"\r\nStudio 2\r\n'.encode("cp1252"), None),
        ("a.csv", '"Café, Nord",,\nStudio 2,,\n,,\n'.encode(), None),
        ("manifest.csv", 'recipient,input\n"Café, Nord",a\nStudio 2,a'.encode(), None),
        ("a.csv", "sep=;\nid;Name\n1;Café, Nord\n2;Studio 2".encode(), "Column 2: Name"),
        ("a.txt", "Name\tid\nCafé, Nord\t1\nStudio 2\t2".encode("utf-16-be"), "Column 1: Name"),
    ):
        load(data, name)
        if column:
            expect(summary).to_contain_text("Choose the column")
            layout.select_option(label=column)
        expect(summary).to_contain_text(both)

    for data, reason in ((b"PK\3\4", "workbook"), (calls.photo(), "not a list"), (b"", "empty")):
        load(data, "people")
        expect(page.locator("#trace-form .error")).to_contain_text(reason)
