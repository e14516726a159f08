"""Recipients, traces, collages and notices on the page."""

import re

from PIL import Image
from playwright.sync_api import expect

from spreadmark import photo
from tests.pictures import opened, saved, scene
from tests.service import calls
from tests.service.calls import KEY
from tests.service.web.steps import (
    HTML,
    SEEDED,
    by_list,
    choose,
    contrast,
    download,
    mark,
    trace,
    try_to_lose_the_mark,
    upload,
)

NAMES = [f"Recipient {number}" for number in range(1, 30)]


def test_a_copy_marked_for_a_recipient_is_traced_to_that_name(page, service):
    original = saved(scene(640, 480), "JPEG", quality=92)
    page.set_viewport_size({"width": 320, "height": 640})
    page.goto(service.url)
    for choice in ("Mark", "Read", "Trace", "Sent"):
        expect(page.get_by_role("link", name=choice, exact=True)).to_be_in_viewport(ratio=1)
    choose(page, {"pier.jpg": original}, [HTML])
    page.locator("#mark-submit").click()
    expect(page.locator("#download")).to_be_in_viewport()
    name, copy = download(page, "Download")
    assert re.fullmatch(r"pier-marked-img-src-[\w-]+\.jpg", name)

    page.get_by_role("link", name="Trace", exact=True).click()
    expect(page.get_by_label("Key to trace with")).to_be_hidden()
    page.get_by_label("Leaked copy").set_input_files(upload(copy))
    page.get_by_role("button", name="Trace the copy").click()
    expect(page.locator("#trace-verdict .match .message")).to_have_text([HTML])

    copy = photo.embed(original, key=KEY, recipient=HTML, strength="invisible").data
    verdict = page.locator("#trace-verdict")
    leaked = photo.attack(copy, rotate=10, crop=0.7, jpeg_quality=85).data
    trace(page, leaked, [*NAMES, HTML], original)
    expect(verdict.locator(".message")).to_have_text([HTML])
    expect(verdict.locator(".message")).to_be_in_viewport()
    expect(verdict.locator(".found > strong")).to_have_text(re.compile("^Match: "))
    expect(verdict.locator(".badge")).to_have_text("Match")
    expect(verdict).to_contain_text("under 1 in a")
    expect(page.get_by_text("What a match does not prove")).to_be_visible()
    assert contrast(page, "#trace-pictures canvas[aria-label*='lined up']") > 40
    assert page.locator("main img, .message *").count() == 0
    assert page.evaluate("() => document.documentElement.scrollWidth") == 320

    page.locator("#trace-original").get_by_title("Remove").click()
    page.get_by_role("button", name="Trace the copy").click()
    expect(verdict.locator(".unconfirmed > strong")).to_have_text(
        re.compile("^No match, only a lead")
    )
    expect(verdict.locator(".badge")).to_have_text("Lead, not confirmed")
    expect(page.get_by_text("What a match does not prove")).to_be_hidden()

    page.get_by_label("Recipients", exact=True).fill("\n".join(NAMES))
    expect(page.locator("#trace-verdict *, #trace-pictures *")).to_have_count(0)
    page.get_by_role("button", name="Trace the copy").click()
    expect(verdict).to_contain_text("No match: there is a mark")

    trace(page, leaked, [*NAMES, HTML], saved(scene(640, 480, seed=1)))
    expect(verdict).to_contain_text("shows no original that was given")
    expect(verdict.locator(".found, .match")).to_have_count(0)


def test_each_name_has_its_own_standing_original_and_page(page, service):
    reply = calls.post(service.client, "/v1/photos/trace", calls.photo(), key=KEY, recipients="Ann")
    ann = {"recipient": "Ann", "bound": True, "original_name": "a.jpg", "page": 1, "odds": "slim"}
    several = calls.ok(reply).json() | {
        "found": True,
        "matches": [ann, ann | {"original_name": HTML, "page": 3}],
        "leads": [ann | {"recipient": "Ben", "bound": False, "original_name": None, "page": 2}],
        "verdict": ["The headline.", "The rest."],
    }
    page.route("**/trace", lambda route: route.fulfill(json=several))
    page.goto(f"{service.url}/#trace")
    trace(page, calls.photo(), ["Ann", "Ben"])
    verdict = page.locator("#trace-verdict .verdict")
    expect(verdict.locator("> strong, > p")).to_have_text(several["verdict"])
    expect(verdict.locator(".match").locator(".message, dd")).to_have_text(
        ["Ann", f"a.jpg, {HTML}", "2", "1, 3", "slim"]
    )
    expect(verdict.locator(".unconfirmed").locator(".message, dd")).to_have_text(["Ben", "2"])


def test_the_report_repeats_the_trace_with_the_column_that_was_chosen(page, service):
    copy = photo.embed(calls.photo(), key=KEY, recipient="Ann").data
    page.goto(f"{service.url}/#trace")
    by_list(page)
    table = upload(b"Name,E-mail\nAnn,a@example.com\nBen,b@example.com", "people.csv")
    page.locator("#list").get_by_label("Load a list").set_input_files(table)
    page.locator("#list").get_by_label("Names are in").select_option("Name")
    page.get_by_label("Leaked copy").set_input_files(upload(copy))
    page.get_by_label("Key to trace with").fill(KEY)
    page.get_by_role("button", name="Trace the copy").click()
    assert b"--column Name" in download(page, "Save the report")[1]


def test_long_names_get_files_and_traces_of_their_own(page, service):
    page.goto(service.url)
    page.get_by_label("Photo to mark").set_input_files(upload(calls.photo()))
    page.get_by_label("For a recipient").check()
    files = set()
    for name in (f"The picture desk of the Evening Examiner, {city}" for city in ("Cork", "Leeds")):
        page.get_by_label("Recipient", exact=True).fill(name)
        page.get_by_role("button", name="Mark the photo").click()
        files.add(download(page, "Download")[0])
        try_to_lose_the_mark(page)
        expect(page.locator("#edit-verdict .message")).to_have_text([name])
    assert len(files) == 2


def test_several_photos_take_one_message_and_a_frail_mark_is_told(page, service):
    def as_frail(route):
        reply = service.client.post("/v1/photos/embed", **fields)
        headers = {**reply.headers, "watermark-notices": "mark_is_frail"}
        route.fulfill(headers=headers, body=reply.content)

    fields = {"files": {"image": calls.photo()}, "data": {"key": KEY, "text": "a"}}
    page.route("**/photos/embed", as_frail, times=1)
    page.goto(service.url)
    page.get_by_label("Message", exact=True).fill("hello")
    page.get_by_label("Key", exact=True).fill(KEY)
    files = {"logo.jpg": calls.photo(), "bad.jpg": b"no picture", "pier.jpg": calls.photo()}
    page.get_by_label("Photo to mark").set_input_files([upload(d, n) for n, d in files.items()])
    page.get_by_role("button", name="Mark the photos").click()
    doubtful = page.locator("#mark-several .doubtful")
    expect(doubtful).to_contain_text([photo.Notice.MARK_IS_FRAIL.sentence, "bad.jpgNot marked"])
    assert photo.decode(download(page, "Download pier-marked.jpg")[1], key=KEY).text == "hello"


def test_actual_size_shows_the_very_pixels_of_a_photo_too_large_for_a_canvas(page, service):
    large = Image.new("L", (8000, 2400))
    large.putpixel((7999, 2399), 255)
    file = saved(large, "PNG")
    facts = {"content-disposition": 'inline; filename="marked.png"'}
    page.route("**/photos/embed", lambda route: route.fulfill(body=file, headers=facts))
    page.goto(service.url)
    mark(page, file)
    page.get_by_label("Actual size").check()
    assert page.locator("#stage").evaluate("s => (s.scrollTo(1e4, 1e4), s.scrollWidth)") == 8000
    page.wait_for_function("""() => {
        const canvas = document.getElementById("after"), { width, height } = canvas;
        const { data } = canvas.getContext("2d").getImageData(width - 2, height - 1, 2, 1);
        return data[0] === 0 && data[4] === 255 && canvas.clientWidth === width;
    }""")


def test_a_search_that_was_cut_short_is_no_plain_no(page, service):
    reading = calls.post(service.client, "/v1/photos/decode", calls.photo(), key=KEY).json()
    page.route("**/decode", lambda route: route.fulfill(json=reading | {"complete": False}))
    page.goto(f"{service.url}/#read")
    page.get_by_label("Key to read with").fill(KEY)
    page.get_by_label("File to read").set_input_files(upload(calls.photo()))
    expect(page.locator("#read-verdict")).to_contain_text("a mark may have been missed")


def test_the_example_names_its_leaker(page, service):
    page.add_init_script(SEEDED)
    page.goto(f"{service.url}/#trace")
    page.get_by_role("button", name="Try an example").click()
    expect(page.locator("#trace-verdict .message")).to_have_text(["Example recipient"])


def test_a_reading_is_traced_by_its_key_and_a_list(page, service):
    page.goto(f"{service.url}/#read")
    page.get_by_label("Key to read with").fill(KEY)
    copy = photo.embed(calls.photo(), key=KEY, recipient="Ann").data
    page.get_by_label("File to read").set_input_files(upload(copy))
    page.get_by_role("button", name="Trace this copy").click()
    expect(page.get_by_label("Recipients", exact=True)).to_be_focused()
    page.keyboard.type("Ann")
    page.get_by_role("button", name="Trace the copy").click()
    expect(page.locator("#trace-verdict .message")).to_have_text(["Ann"])


def test_every_mark_of_a_collage_is_listed_and_outlined(page, service):
    collage = Image.new("RGB", (1200, 450))
    for index, text in enumerate(("left", "right")):
        marked = photo.embed(saved(scene(600, 450, seed=index)), key=KEY, payload=text)
        collage.paste(opened(marked.data), (600 * index, 0))
    page.goto(f"{service.url}/#read")
    page.get_by_label("Look for every mark").check()
    page.get_by_label("Key to read with").fill(KEY)
    page.get_by_label("File to read").set_input_files(upload(saved(collage)))
    messages, boxes = page.locator("#read-verdict .message"), page.locator("#read-verdict .box")
    expect(messages).to_have_count(2)
    middles = [(b := box.bounding_box())["x"] + b["width"] / 2 for box in boxes.all()]
    across = sorted(zip(middles, messages.all_inner_texts(), strict=True))
    assert [text for _, text in across] == ["left", "right"]


def test_notices_are_sentences_and_a_camera_shot_is_said_to_be_simulated(page, service):
    page.add_init_script(SEEDED)
    page.goto(service.url)
    gif = saved(scene(400, 300), "GIF")
    mark(page, gif)
    sentences = [notice.sentence for notice in photo.embed(gif, key=KEY, payload="a").notices]
    assert sentences
    expect(page.locator("#mark-notices li")).to_have_text(sentences)

    try_to_lose_the_mark(page)
    expect(page.locator("#edit-verdict .verdict")).to_be_visible()
    plain = page.locator("#edited").evaluate("canvas => canvas.toDataURL()")
    page.get_by_label("Simulated camera shot").check()
    expect(page.locator("#edit-verdict .verdict")).to_be_visible()
    assert page.locator("#edited").evaluate("canvas => canvas.toDataURL()") != plain

    mark(page, calls.photo())
    expect(page.locator("#download")).to_be_visible()
    expect(page.locator("#mark-notices")).to_be_hidden()


def test_work_too_long_for_a_direct_request_goes_through_a_job_that_is_then_erased(page, service):
    refusal = {"code": "too_much_work", "detail": "Send the same fields to POST /v1/jobs."}
    page.route("**/photos/embed", lambda route: route.fulfill(status=422, json=refusal))
    page.goto(service.url)
    with page.expect_response(lambda reply: reply.request.method == "DELETE") as erased:
        mark(page, calls.photo())
    assert erased.value.status == 204
    assert photo.decode(download(page, "Download")[1], key=KEY).text == "hello"


def test_a_header_in_doubt_is_asked_for_and_namesakes_get_no_copies(page, service):
    page.goto(service.url)
    page.get_by_label("Photo to mark").set_input_files(upload(calls.photo()))
    page.get_by_label("For a recipient").check()
    field = page.locator("#mark-list")
    table = upload(b"Spring,\nPhotographer,Studio\nAda,North\nBo,East\nAda,South", "people.csv")
    field.get_by_label("Load a list").set_input_files(table)
    field.get_by_label("Names begin").select_option("Below line 2")
    field.get_by_label("Names are in").select_option("Photographer")
    expect(field.get_by_role("status")).to_contain_text("2 names")
    page.locator("#mark-submit").click()
    expect(page.get_by_text('"Ada" on line 5 repeats "Ada" on line 3')).to_be_visible()
