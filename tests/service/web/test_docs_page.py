"""/docs, in a tab that fails on any request to another machine."""

import pytest

from tests.service.calls import photo
from tests.service.web.steps import download


def try_out(page, service, operation, **typed):
    page.goto(f"{service.url}/docs#/{operation}")
    page.get_by_role("button", name="Try it out").click()
    for name, value in typed.items():
        page.get_by_placeholder(name, exact=True).fill(value)
    if not operation.startswith("theory"):
        file = {"name": "photo.jpg", "mimeType": "image/jpeg", "buffer": photo()}
        page.locator("input[type=file]").first.set_input_files(file)
    page.wait_for_timeout(1000)  # Swagger UI takes in a change after a pause, with no sign
    with page.expect_response("**/v1/**") as reply:
        page.get_by_role("button", name="Execute").click()
    assert reply.value.status == 200, reply.value.text()
    return reply.value


def test_a_photo_is_marked_as_the_form_opens_and_can_be_saved(page, service):
    reply = try_out(page, service, "photos/embed_photo")
    name, data = download(page, "Download marked.jpg")
    assert (name, len(data)) == ("marked.jpg", int(reply.headers["content-length"]))


def test_a_decoder_is_left_to_learn_the_noise(page, service):
    assert try_out(page, service, "binary/decode_binary").json()["sigma"] != 1


@pytest.mark.parametrize("operation", ["photos/decode_photo", "theory/predict_ber"])
def test_try_it_out_works_as_it_opens(page, service, operation):
    try_out(page, service, operation)


@pytest.mark.parametrize(
    ("operation", "typed"),
    [
        ("theory/predict_ber", {"ebn0_db": "4"}),
        ("binary/attack_binary", {"ebn0_db": "4"}),
    ],
)
def test_the_noise_that_is_filled_in_gives_way_to_another(page, service, operation, typed):
    try_out(page, service, operation, **typed)
