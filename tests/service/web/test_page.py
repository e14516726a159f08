"""The web page, in Chromium."""

import re

import pytest
from playwright.sync_api import expect

from spreadmark import photo
from tests.pictures import opened, saved, scene
from tests.service import calls
from tests.service.calls import KEY
from tests.service.web.steps import (
    HTML,
    SEEDED,
    contrast,
    download,
    fact,
    mark,
    try_to_lose_the_mark,
    upload,
)


def test_a_photo_is_marked_compared_downloaded_edited_and_read(page, service):
    page.goto(service.url)
    mark(page, calls.photo(), HTML, name="<i>holiday.jpeg")
    expect(page.locator("#download")).to_be_visible()
    expect(page.locator("#edit-form")).to_be_hidden()
    try_to_lose_the_mark(page)
    expect(page.locator("#edit-verdict .message")).to_have_text(HTML)
    name, data = download(page, "Download")
    assert name.endswith("holiday-marked.jpg")
    assert photo.decode(data, key=KEY).text == HTML

    page.get_by_label("Difference ×20").check()
    expect(page.locator("#difference")).to_be_visible()
    assert contrast(page, "#difference") > 40

    page.get_by_label(re.compile("^Rotation")).fill("90")
    expect(page.locator("#edit-verdict")).to_contain_text("90°")
    page.get_by_label(re.compile("^Scale")).fill("0.1")
    expect(page.locator("#edit-verdict")).to_contain_text("No mark")

    page.get_by_label("File to read").set_input_files(upload(data))
    expect(page.locator("#read-verdict .message")).to_have_text(HTML)
    assert page.locator("main img, .message *, .drop i").count() == 0
    page.get_by_label("Key to read with").fill("another")
    page.keyboard.press("Enter")
    expect(page.locator("#read-verdict")).to_contain_text("No mark")


def test_a_dropped_file_that_browsers_cannot_show_is_marked_and_a_bad_one_named(page, service):
    page.goto(service.url)
    mark(page, b"not a picture")
    expect(page.locator("#mark-form .error")).to_contain_text("not an image")

    dropped = page.evaluate_handle(
        "bytes => { const t = new DataTransfer();"
        " t.items.add(new File([new Uint8Array(bytes)], 'scan.tif')); return t }",
        list(saved(scene(200, 150), "TIFF")),
    )
    page.dispatch_event("#stage-empty", "drop", {"dataTransfer": dropped})
    page.get_by_role("button", name="Mark the photo").click()
    name, data = download(page, "Download")
    assert (name, opened(data).format) == ("scan-marked.tif", "TIFF")
    assert contrast(page, "#after") > 40


def test_the_page_works_by_keyboard(page, service):
    def tab_to(selector):
        for _ in range(40):
            page.keyboard.press("Tab")
            if page.locator(f"{selector}:focus-visible").count():
                return
        pytest.fail(f"Tab does not reach {selector}")

    page.goto(service.url)
    tab_to("#use-sample")
    page.keyboard.press("Enter")
    expect(page.locator("#mark-summary")).to_contain_text("© 2026 Acme")
    tab_to("#divider")
    page.keyboard.press("End")
    expect(page.locator("#after")).to_have_css("clip-path", "inset(0px 0px 0px 100%)")
    tab_to("#edits summary")
    page.keyboard.press("Enter")
    tab_to("[data-edit]")
    page.keyboard.press("Space")
    expect(page.locator("#edit-verdict")).to_contain_text("80%")
    tab_to("[href='#paper']")
    page.keyboard.press("Enter")
    expect(page.locator("#trial-facts")).to_contain_text("Measured BER")


def test_a_trial_lands_on_the_theory_and_a_simulation_joins_it(page, service):
    page.add_init_script(SEEDED)
    page.goto(f"{service.url}/#paper")
    expect(page.locator("#chart circle.trial")).to_have_count(1)
    # Four standard errors of 32,768 bits, doubled as errors come in clusters within a block.
    theory = fact(page, "Theory’s BER")
    assert fact(page, "Measured BER") == pytest.approx(theory, abs=8 * (theory / 32768) ** 0.5)
    assert all(contrast(page, f"#{n}") > 100 for n in ("plane", "marked", "attacked", "restored"))

    page.get_by_label("Trials at each noise level").fill("2000")
    page.get_by_role("button", name="Simulate").click()
    page.wait_for_function("() => document.querySelector('progress').value > 0")
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("#simulation-status")).to_have_text("Cancelled.")

    page.get_by_label("Trials at each noise level").fill("3")
    page.get_by_role("button", name="Simulate").click()
    expect(page.locator("#chart circle.simulated")).to_have_count(13)
    assert len(download(page, "Save CSV")[1].splitlines()) == 14

    page.get_by_label("Image").first.select_option("auto")
    page.get_by_label("Picture to binarize").set_input_files(upload(calls.photo()))
    expect(page.locator("#chart circle.simulated")).to_have_count(0)
    expect(page.locator("#plane")).to_have_attribute("width", "294")


@pytest.mark.parametrize("width", [320, 1280])
def test_nothing_overflows_the_window(page, service, width):
    page.set_viewport_size({"width": width, "height": 700})
    page.goto(service.url)
    mark(page, saved(scene(1500, 300)), "W" * 64, name="long" * 30)
    try_to_lose_the_mark(page)
    expect(page.locator("#edit-verdict .message")).to_be_in_viewport()
    page.get_by_label("Actual size").check()
    assert page.evaluate("() => document.documentElement.scrollWidth") == width
    page.get_by_role("link", name="The paper").click()
    expect(page.locator("#chart circle.trial")).to_have_count(1)
    assert page.evaluate("() => document.documentElement.scrollWidth") == width


def test_the_first_start_and_a_slow_format_are_explained(page, service):
    compiling = {"code": "not_ready", "detail": "The kernels are being compiled."}
    page.route("**/readyz", lambda route: route.fulfill(status=503, json=compiling))
    page.route("**/photos/embed", lambda route: None)
    page.set_viewport_size({"width": 320, "height": 640})
    page.goto(service.url)
    expect(page.locator("#starting")).to_be_visible()
    mark(page, calls.photo(), name="IMG_1.HEIC")
    expect(page.get_by_text("slow formats")).to_be_in_viewport(ratio=1)
    page.unroute("**/readyz")
    expect(page.locator("#starting")).to_be_hidden()
