"""/docs, in a tab that fails on any request to another machine."""

import pytest

from tests.service.calls import photo


@pytest.mark.parametrize(
    "operation", ["photos/embed_photo", "binary/decode_binary", "theory/predict_ber"]
)
def test_try_it_out_works_as_it_opens(page, service, operation):
    page.goto(f"{service.url}/docs#/{operation}")
    page.get_by_role("button", name="Try it out").click()
    if not operation.startswith("theory"):
        file = {"name": "photo.jpg", "mimeType": "image/jpeg", "buffer": photo()}
        page.locator("input[type=file]").first.set_input_files(file)
        page.wait_for_timeout(1000)  # Swagger UI takes in a change after a pause, with no sign
    with page.expect_response("**/v1/**") as reply:
        page.get_by_role("button", name="Execute").click()
    assert reply.value.status == 200, reply.value.text()
