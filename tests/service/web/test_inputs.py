"""No stale result stays on offer, and no input is ignored in silence."""

import re

import pytest
from playwright.sync_api import expect

from spreadmark import photo
from tests.service import calls
from tests.service.calls import KEY
from tests.service.web.steps import by_list, download, drop, mark, upload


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
        "cut.jpg": calls.photo()[:4000],
    }
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    page.goto(f"{service.url}/#read")
    page.get_by_label("Key to read with").fill(KEY)
    drop(page, "#read-drop", *(tmp_path / name for name in files))
    entries = page.locator("#read-verdict .entry")
    expect(entries).to_contain_text(["plain.jpgNo mark", "notes.txtNot read", "417", "cut short"])
    page.get_by_label("Key to read with").fill("another")
    expect(entries).to_have_count(0)


def test_a_dropped_file_goes_where_its_kind_belongs_or_is_refused(page, service, tmp_path):
    files = [tmp_path / f"{number}.jpg" for number in range(3)]
    for file in files:
        file.write_bytes(calls.photo())
    (people := tmp_path / "people.csv").write_text("Anna\nBen\n")
    page.goto(f"{service.url}/#trace")
    zone, error = page.locator("#trace-drop"), page.locator("#trace-form .error")
    for dropped, reason in ((files, "3 files, so none was taken"), ([tmp_path], "is a folder")):
        drop(page, "#trace-title", files[0])
        drop(page, "#trace-drop", people)
        expect(page.locator("#list-summary")).to_contain_text("2 names")
        expect(zone).to_contain_text("0.jpg")
        drop(page, "#trace-drop", *dropped)
        expect(error).to_contain_text(reason)
        expect(zone).not_to_contain_text("0.jpg")

    page.get_by_role("link", name="Mark", exact=True).click()
    drop(page, "#mark-drop", *files, people)
    expect(page.get_by_role("button", name="Make 6 copies")).to_be_visible()
    expect(page.locator("#sheet canvas")).to_have_count(3)


@pytest.mark.parametrize(
    ("view", "zone", "field"),
    [("mark", "#mark-drop", "#mark-list"), ("trace", "#trace-original", "#list")],
)
def test_a_text_file_among_photos_is_named_and_replaces_no_list(
    page, service, tmp_path, view, zone, field
):
    photos = [tmp_path / f"{number}.jpg" for number in range(2)]
    for file in photos:
        file.write_bytes(calls.photo())
    (people := tmp_path / "people.csv").write_text("Anna\nBen\n")
    (notes := tmp_path / "notes.txt").write_text("Shot on Monday\n")
    page.goto(f"{service.url}/#{view}")
    if view == "trace":
        by_list(page)
    box, note = page.locator(f"{field} textarea"), page.locator(f"{zone} + [role=alert]")

    drop(page, zone, *photos, notes, people)
    expect(note).to_contain_text("Left out: notes.txt, people.csv.")
    expect(box).to_be_empty()

    drop(page, zone, *photos, people)
    expect(box).to_have_value(re.compile(r"Anna\sBen"))
    expect(note).to_have_count(0)

    drop(page, zone, notes, *photos)
    expect(note).to_contain_text("Left out: notes.txt.")
    expect(page.locator(zone)).to_contain_text("2 files")
    expect(box).to_have_value(re.compile(r"Anna\sBen"))

    drop(page, zone, notes)
    expect(box).to_have_value(re.compile("Shot on Monday"))


def test_a_json_file_among_originals_replaces_no_list(page, service, tmp_path):
    (original := tmp_path / "pier.jpg").write_bytes(calls.photo())
    (sidecar := tmp_path / "pier.jpg.json").write_text("{}")
    page.goto(f"{service.url}/#trace")
    by_list(page)
    page.get_by_label("Recipients", exact=True).fill("Anna")
    drop(page, "#trace-original", original, sidecar)
    expect(page.get_by_text("Left out: pier.jpg.json.")).to_be_visible()
    expect(page.locator("#trace-original")).to_contain_text("pier.jpg")
    expect(page.get_by_label("Recipients", exact=True)).to_have_value("Anna")


@pytest.mark.parametrize("view", ["read", "trace"])
def test_originals_are_added_to_and_removed_one_by_one(page, service, tmp_path, view):
    first, second, third = files = [tmp_path / f"{letter}.jpg" for letter in "abc"]
    for file in files:
        file.write_bytes(calls.photo())
    page.goto(f"{service.url}/#{view}")
    if view == "trace":
        by_list(page)
    zone, held = f"#{view}-original", page.locator(f"#{view}-form .held bdi")
    drop(page, zone, first)
    page.locator(f"{zone} input").set_input_files(second)
    drop(page, zone, first, third)
    expect(held).to_have_text(["a.jpg", "b.jpg", "c.jpg"])

    drop(page, zone, tmp_path)
    expect(page.locator(f"#{view}-form .error")).to_contain_text("is a folder")
    page.get_by_role("button", name="Remove b.jpg").click()
    expect(held).to_have_text(["a.jpg", "c.jpg"])
    expect(page.get_by_role("button", name="Remove c.jpg")).to_be_focused()
    page.get_by_role("button", name="Remove a.jpg").click()
    expect(page.locator(f"{zone} strong")).to_have_text("c.jpg")


def test_undo_loses_no_key_that_was_typed_or_used(page, service):
    page.goto(service.url)
    key, make = page.get_by_label("Key", exact=True), page.get_by_role("button", name="Make a key")
    key.fill(KEY)
    make.dblclick()
    used = key.input_value()
    page.get_by_role("button", name="Try a sample picture").click()
    expect(page.locator("#download")).to_be_visible()
    make.click()
    for expected in (used, KEY, used):
        page.get_by_role("button", name="Undo").click()
        expect(key).to_have_value(expected)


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


def test_a_list_is_shown_as_the_service_understood_it(page, service):
    page.goto(f"{service.url}/#trace")
    by_list(page)
    box, summary = page.get_by_label("Recipients", exact=True), page.locator("#list-summary")

    def load(data, name):
        page.locator("#list").get_by_label("Load a list").set_input_files(upload(data, name))

    load("Name;E-mail\nCafé, Nord;a@example.com\nStudio 2;b@example.com".encode(), "a.csv")
    expect(summary).to_contain_text("Choose the column")
    page.locator("#list").get_by_label("Names are in").select_option("Name")
    expect(summary).to_contain_text("2 names, from “Café, Nord” to “Studio 2”.")
    expect(summary).to_contain_text("(the heading)")

    box.fill(f"{box.input_value().strip()}\nAnna\nanna")
    expect(summary).to_contain_text("3 names, from “Café, Nord” to “Anna”. Left out: line 4")

    load("Иван Петров\nОльга Смирнова".encode("cp1251"), "b.txt")
    page.locator("#list").get_by_label("Encoding").select_option(label="Cyrillic")
    expect(summary).to_contain_text("from “Иван Петров”")

    load(calls.photo(), "people")
    expect(summary).to_contain_text("“people”: ")
    expect(box).to_be_empty()
