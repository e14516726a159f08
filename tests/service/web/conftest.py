import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.service.calls import KEY_TRACE

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
# Browsers trust 127.0.0.1 as they do https. Under another name it is plain http, as on a LAN.
ALIAS = "--host-resolver-rules=MAP office.test 127.0.0.1"
PATIENCE_MS = 60_000
LOOPBACK = ("//127.0.0.1:", "//office.test:")


@pytest.fixture(scope="module")
def browser():
    program = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None
    )
    if not program:
        pytest.skip("Chromium is not on the PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=[*QUIET, ALIAS])


@pytest.fixture
def page(browser):
    """A tab that fails its test on a script error, a dialog, a request to another machine, a key
    in a URL, or anything stored beyond the tab's life but a download's cookie."""
    with browser.new_context() as context:
        page, faults, urls = context.new_page(), [], []
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("console", lambda line: "Content Security" in line.text and faults.append(line))
        page.on("request", lambda sent: urls.append(sent.url))
        yield page
        stored = context.storage_state()
    assert not faults
    assert not [url for url in urls if KEY_TRACE in url or not any(h in url for h in LOOPBACK)]
    assert not stored["origins"]
    assert {cookie["name"] for cookie in stored["cookies"]} <= {"spreadmark-download"}
