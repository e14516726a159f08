"""From a shoot and a list to a ZIP, a trace and a report."""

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
from tests.service.web.steps import by_list, choose, download, upload

PEOPLE = [f"writer{number}@example.com" for number in range(1, 13)]
FIXTURES = Path(__file__).parent / "fixtures"


def zipped(page, link):
    return zipfile.ZipFile(io.BytesIO(download(page, link)[1]))


def test_a_shoot_is_marked_through_a_cut_and_a_reload_and_a_leak_is_reported(page, service):
    stills = {f"still{n}.jpg": saved(scene(480, 360, seed=n), "JPEG", quality=92) for n in (1, 2)}
    page.goto(service.url)
    choose(page, stills, PEOPLE)
    expect(page.get_by_label("Key", exact=True)).to_be_hidden()
    expect(page.get_by_text("The service keeps each photo")).to_be_visible()
    page.route("**/v1/assets", lambda route: route.abort(), times=1)
    page.route("**/jobs/photo-copies", lambda route: route.abort(), times=1)
    page.route("**/jobs/*?wait=*", lambda route: route.abort())
    page.get_by_role("button", name="Make 24 copies").click()
    panel = page.get_by_role("form", name="2 photos for 12 people")
    expect(panel).to_contain_text("The work goes on there")
    page.get_by_role("button", name="Make 24 copies").click()
    expect(page.locator("#mark-form")).to_have_attribute("aria-busy", "false")
    expect(panel).to_have_count(1)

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

    result = panel.get_by_role("link", name="Download all").get_attribute("href")
    panel.get_by_role("button", name="Erase the ZIP").click()
    page.get_by_role("dialog").get_by_role("button", name="Erase").click()
    expect(panel).to_have_count(0)
    assert service.client.get(result).status_code == 404
    assert page.evaluate("() => sessionStorage.length") == 0

    page.get_by_role("link", name="Trace", exact=True).click()
    leak = photo.attack(theirs.read(f"{PEOPLE[6]}/still2.jpg"), crop=0.8, jpeg_quality=85).data
    page.get_by_label("Leaked copy").set_input_files(upload(leak, "leak.jpg"))
    page.get_by_role("button", name="Trace the copy").click()
    expect(page.locator("#trace-verdict .message")).to_have_text([PEOPLE[6]])
    expect(page.locator("#trace-verdict")).to_contain_text("still2.jpg")
    expect(page.locator("#trace-verdict .sendings li")).to_contain_text(["Sent on"])
    name, report = download(page, "Save the report")
    assert name == "leak-report.html"
    assert PEOPLE[6].encode() in report
    assert hashlib.sha256(stills["still2.jpg"]).hexdigest().encode() in report


def test_a_double_click_and_a_change_leave_one_job_and_closing_erases_nothing(page, service):
    held, jobs = [], []
    page.route("**/v1/assets", lambda route: held.append(route), times=1)
    page.on("request", lambda sent: sent.url.endswith("photo-copies") and jobs.append(sent))
    page.goto(service.url)
    choose(page, {"a.jpg": saved(scene(400, 300, seed=11), "JPEG")}, ["Anna", "Ben"])
    with page.expect_request("**/v1/assets"):
        page.get_by_role("button", name="Make 2 copies").dblclick()
    page.get_by_label("Robust").check()
    expect(page.locator("#copies")).to_contain_text("Sending photo 1 of 1")
    held[0].continue_()
    expect(page.locator("#copies")).to_contain_text("2 copies made")
    assert len(jobs) == 1
    result = page.get_by_role("link", name="Download all").get_attribute("href")
    page.locator("#copies").get_by_role("button", name="Close").click()
    expect(page.locator("#copies > *")).to_have_count(0)
    assert service.client.get(result).status_code == 200


def test_a_change_that_stops_an_upload_says_so(page, service):
    page.route("**/v1/assets", lambda route: None)
    page.goto(service.url)
    choose(page, {"a.jpg": calls.photo()}, ["Anna"])
    with page.expect_request("**/v1/assets"):
        page.locator("#mark-submit").click()
    page.get_by_label("Robust").check()
    page.get_by_label("Save as").select_option("png")
    expect(page.locator("#mark-form .error")).to_contain_text("That change stopped the work")


def test_a_bad_file_is_removed_or_left_out_by_itself(page, service):
    good = saved(scene(400, 300, seed=12), "JPEG")
    page.goto(service.url)
    choose(page, {"wrong.jpg": good[:9], "bad.jpg": b"no picture", "good.jpg": good}, ["Anna"])
    page.get_by_role("button", name="Remove wrong.jpg").click()
    page.get_by_role("button", name="Make 2 copies").click()
    expect(page.locator("#copies li")).to_contain_text(["bad.jpg: "])
    page.get_by_role("button", name="Go on with the other photo").click()
    assert set(zipped(page, "Download all").namelist()) == {"Anna/good.jpg", "manifest.csv"}


def test_copies_that_failed_or_are_frail_are_named(page, service):
    def with_faults(route):
        job = service.client.get(route.request.url.replace("wait=0.5", "wait=60")).json()
        failure = {"recipient": "Ben", "input": "a.jpg", "code": "x", "detail": "It is too small."}
        notices = [{"input": "a.jpg", "codes": ["mark_is_frail"]}]
        job["copies"] |= {"made": 1, "failed": 1, "failures": [failure], "notices": notices}
        route.fulfill(json=job)

    page.route("**/jobs/*?wait=*", with_faults)
    page.goto(service.url)
    choose(page, {"a.jpg": calls.photo()}, ["Anna", "Ben"])
    page.locator("#mark-submit").click()
    expect(page.locator("#copies")).to_contain_text("1 of 2 copies made and checked")
    expect(page.locator("#copies li")).to_contain_text(
        ["a.jpg: It is too small. Missing for Ben.", photo.Notice.MARK_IS_FRAIL.sentence]
    )


def test_a_record_of_version_1_opens_and_other_files_are_refused(page, service):
    page.goto(f"{service.url}/#trace")
    by_list(page)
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
        choose(page, {"a.png": saved(scene(640, 480), "PNG")}, PEOPLE)
        page.locator("#mark-submit").click()
        expect(page.locator("#copies .error")).to_contain_text(
            "Send fewer photos or people at a time, or lower the longest side."
        )
