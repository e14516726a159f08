"""What a visitor does on the page."""

from tests.service.calls import KEY

HTML = "<img src=x onerror=alert(1)><b>Zoë</b> &amp;"
# Fixes the page's own randomness, and gives a seed to the requests that take one. Each request
# starts the sequence afresh, since how much an abandoned trial has drawn depends on timing.
SEEDED = """
    let state = 1;
    Math.random = () => (state = (state * 48271) % 2147483647) / 2147483647;
    crypto.getRandomValues = (bytes) => bytes.map(() => 256 * Math.random());
    const send = fetch;
    fetch = (url, options) => {
        state = 1;
        if (url.endsWith("attack")) options.body.append("seed", 1);
        if (url.endsWith("sample")) options.body = options.body.replace("{", '{"seed": 1, ');
        return send(url, options);
    };
"""


def upload(data, name="picture"):
    return {"name": name, "mimeType": "application/octet-stream", "buffer": data}


def mark(page, data, text="hello", name="picture"):
    page.get_by_label("Photo to mark").set_input_files(upload(data, name))
    page.locator("#mark-form [name=text]").fill(text)
    page.get_by_label("Key", exact=True).fill(KEY)
    page.get_by_role("button", name="Mark the photo").click()


def choose(page, files, names):
    """Fill in Mark for recipients."""
    page.get_by_label("Photo to mark").set_input_files([upload(d, n) for n, d in files.items()])
    page.get_by_label("For a recipient").check()
    page.get_by_label("Recipient", exact=True).fill("\n".join(names))


def by_list(page):
    if not page.locator("#trace-by-list[open]").count():
        page.get_by_text("Trace by key, list and original").click()


def try_to_lose_the_mark(page):
    page.get_by_text("Try to lose the mark").click()


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("link", name=name, exact=True).click()
    return started.value.suggested_filename, started.value.path().read_bytes()


def fact(page, label):
    words = page.locator(f"dt:text-is('{label}') + dd").inner_text()
    return float(words.removesuffix(" bytes").replace(",", ""))


def contrast(page, canvas):
    levels = page.locator(canvas).evaluate(
        "c => [...c.getContext('2d').getImageData(0, 0, c.width, c.height).data]"
        ".filter((_, i) => i % 400 == 0)"
    )
    return max(levels) - min(levels)


def drop(page, selector, *paths):
    """Drag files or folders from the disk, as the desktop would."""
    target = page.locator(selector)
    target.scroll_into_view_if_needed()
    box = target.bounding_box()
    data = {"items": [], "files": [str(path) for path in paths], "dragOperationsMask": 1}
    place = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2, "data": data}
    session = page.context.new_cdp_session(page)
    for step in ("dragEnter", "dragOver", "drop"):
        session.send("Input.dispatchDragEvent", {"type": step, **place})


def trace(page, copy, names, original=None):
    by_list(page)
    page.get_by_label("Leaked copy").set_input_files(upload(copy))
    if original:
        page.get_by_label("Original photo (optional)").set_input_files(upload(original))
    page.get_by_label("Recipients", exact=True).fill("\n".join(names))
    page.get_by_label("Key to trace with").fill(KEY)
    page.get_by_role("button", name="Trace the copy").click()
