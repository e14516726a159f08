"""From a shoot and a list to a ZIP, a record, a trace and a report."""

import hashlib
import io
import json
import zipfile
from pathlib import Path

from playwright.sync_api import expect

from spreadmark import photo
from tests.pictures import saved, scene
from tests.servers import Service
from tests.service import calls
from tests.service.calls import KEY, KEY_TRACE
from tests.service.web.steps import download, save_record, upload

PEOPLE = [f"writer{number}@example.com" for number in range(1, 13)]
FIXTURES = Path(__file__).parent / "fixtures"


def zipped(page, link):
    return zipfile.ZipFile(io.BytesIO(download(page, link)[1]))


def test_a_shoot_is_marked_through_a_cut_and_a_reload_and_a_leak_is_reported(page, service):
    stills = {f"still{n}.jpg": saved(scene(480, 360, seed=n), "JPEG", quality=92) for n in (1, 2)}
    uploads = [upload(data, name) for name, data in stills.items()]
    page.goto(service.url)
    page.get_by_label("Photo to mark").set_input_files(uploads)
    page.get_by_label("Recipient", exact=True).fill(", ".join(PEOPLE))
    page.get_by_label("Key", exact=True).fill(KEY)
    page.route("**/jobs/photo-copies", lambda route: route.abort(), times=1)
    page.route("**/jobs/*?wait=*", lambda route: route.abort())
    page.get_by_role("button", name="Make 24 copies").click()
    panel = page.get_by_role("form", name="2 photos for 12 people")
    expect(panel).to_contain_text("No connection")
    page.get_by_role("button", name="Make 24 copies").click()
    expect(page.locator("#mark-form")).to_have_attribute("aria-busy", "false")
    assert KEY_TRACE not in page.evaluate("() => JSON.stringify(sessionStorage)")

    page.set_viewport_size({"width": 320, "height": 640})
    page.reload()
    expect(panel.get_by_role("progressbar")).to_be_in_viewport()
    page.unroute("**/jobs/*?wait=*")
    expect(panel).to_contain_text("24 copies made")
    everything = {f"{person}/{name}" for person in PEOPLE for name in stills}
    assert set(zipped(page, "Download all").namelist()) == {*everything, "manifest.csv"}
    panel.get_by_label("Only for").select_option(PEOPLE[6])
    theirs = zipped(page, "Download theirs")
    assert {name.split("/")[0] for name in theirs.namelist()} == {PEOPLE[6], "manifest.csv"}

    panel.get_by_label("The key again").fill("a slip")
    page.keyboard.press("Enter")
    expect(panel).to_contain_text("another key")
    panel.get_by_label("The key again").fill(KEY)
    record = save_record(page)
    digests = [hashlib.sha256(data).hexdigest() for data in stills.values()]
    assert [entry["sha256"] for entry in json.loads(record)["photos"]] == digests
    result = panel.get_by_role("link", name="Download all").get_attribute("href")
    panel.get_by_role("button", name="Erase them now").click()
    expect(panel).to_have_count(0)
    assert service.client.get(result).status_code == 404
    assert page.evaluate("() => sessionStorage.length") == 0

    page.get_by_role("link", name="Trace", exact=True).click()
    leak = photo.attack(theirs.read(f"{PEOPLE[6]}/still2.jpg"), crop=0.8, jpeg_quality=85).data
    page.get_by_label("Leaked copy").set_input_files(upload(leak, "leak.jpg"))
    page.get_by_label("Record saved by Mark").set_input_files(upload(record, "record.json"))
    expect(page.locator("#record-summary")).to_contain_text("not yet added: still1.jpg, still2.jpg")
    page.get_by_label("Original photo (optional)").set_input_files(uploads)
    expect(page.locator("#record-summary")).to_contain_text("the very files")
    page.get_by_role("button", name="Trace the copy").click()
    expect(page.locator("#trace-verdict .message")).to_have_text([PEOPLE[6]])
    expect(page.locator("#trace-verdict")).to_contain_text("still2.jpg")
    name, report = download(page, "Save the report")
    assert name == "leak-report.html"
    assert PEOPLE[6].encode() in report
    assert digests[1].encode() in report


def test_a_key_that_only_the_page_knows_is_saved_as_the_work_starts(page, service):
    page.goto(service.url)
    page.get_by_label("Photo to mark").set_input_files(upload(calls.photo()))
    page.get_by_label("For a recipient").check()
    page.get_by_label("Recipient", exact=True).fill("Anna\nBen")
    page.get_by_role("button", name="Make a key").click()
    page.route("**/jobs/*?wait=*", lambda route: None)
    with page.expect_download() as started:
        page.get_by_role("button", name="Make 2 copies").click()
    record = json.loads(started.value.path().read_bytes())
    assert started.value.suggested_filename.startswith("SECRET")
    assert record["key"] == page.get_by_label("Key", exact=True).input_value()
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("#copies > *")).to_have_count(0)


def test_copies_that_failed_or_are_frail_are_named(page, service):
    def with_faults(route):
        job = service.client.get(route.request.url.replace("wait=0.5", "wait=60")).json()
        failure = {"recipient": "Ben", "input": "a.jpg", "code": "x", "detail": "It is too small."}
        notices = [{"input": "a.jpg", "codes": ["mark_is_frail"]}]
        job["copies"] |= {"made": 1, "failed": 1, "failures": [failure], "notices": notices}
        route.fulfill(json=job)

    page.route("**/jobs/*?wait=*", with_faults)
    page.goto(service.url)
    page.get_by_label("Photo to mark").set_input_files(upload(calls.photo(), "a.jpg"))
    page.get_by_label("For a recipient").check()
    page.get_by_label("Recipient", exact=True).fill("Anna\nBen")
    page.get_by_label("Key", exact=True).fill(KEY)
    page.keyboard.press("Enter")
    expect(page.locator("#copies")).to_contain_text("1 of 2 copies made and checked")
    expect(page.locator("#copies li")).to_contain_text(
        ["a.jpg: It is too small. Missing for Ben.", photo.Notice.MARK_IS_FRAIL.sentence]
    )
    page.get_by_role("button", name="Erase them now").click()
    expect(page.locator("#copies")).to_contain_text("You have not saved the record")
    page.get_by_role("button", name="Erase them now").click()
    expect(page.locator("#copies > *")).to_have_count(0)


def test_a_record_of_version_1_opens_and_other_files_are_refused(page, service):
    page.goto(f"{service.url}/#trace")
    field, path = page.get_by_label("Record saved by Mark"), FIXTURES / "record-v1.json"
    record = json.loads(path.read_bytes())
    field.set_input_files(path)
    expect(page.get_by_label("Key to trace with")).to_have_value(record["key"])
    expect(page.locator("#list-summary")).to_have_text("3 names, from “Name” to “Müller, José”.")
    page.get_by_label("Original photo (optional)").set_input_files(
        upload(b"other bytes", "other.jpg")
    )
    expect(page.locator("#record-summary")).to_contain_text("or changed since: other.jpg")

    for change, words in (({"version": 2}, "later version"), ({"recipients": [1]}, "damaged")):
        field.set_input_files(upload(json.dumps(record | change).encode(), "record.json"))
        expect(page.locator("#trace-form .error")).to_contain_text(words)


def test_a_job_that_can_never_fit_is_refused_with_the_remedy(page, tmp_path):
    with Service("--no-worker", data_dir=tmp_path, max_stored_bytes="1MiB") as small:
        page.goto(small.listening().url)
        page.get_by_label("Photo to mark").set_input_files(
            upload(saved(scene(640, 480), "PNG"), "a.png")
        )
        page.get_by_label("For a recipient").check()
        page.get_by_label("Recipient", exact=True).fill("\n".join(PEOPLE))
        page.get_by_label("Key", exact=True).fill(KEY)
        page.keyboard.press("Enter")
        expect(page.locator("#mark-form .error")).to_contain_text(
            "Send fewer photos or people at a time, or lower the longest side."
        )
