"""/docs, in a tab that fails on any request to another machine."""

import pytest
from playwright.sync_api import expect

from tests.servers import Service
from tests.service.calls import KEY, photo
from tests.service.web.steps import download

# Opening the forms one by one takes a minute, as Swagger UI draws them all again each time.
ALL_OPEN = """addEventListener("DOMContentLoaded", () => {
    const start = SwaggerUIBundle;
    SwaggerUIBundle = (own) => start({ ...own, docExpansion: "full", tryItOutEnabled: true });
})"""
FILLED_IN = """() => Object.fromEntries([...document.querySelectorAll(".opblock")].map((route) => [
    route.id.split("-").pop(),
    Object.fromEntries([...route.querySelectorAll("[data-param-name], [data-property-name]")]
    .map((row) => [
        row.dataset.paramName ?? row.dataset.propertyName,
        [...row.querySelectorAll("input:not([type=checkbox]), select, textarea")]
            .map((box) => box.value).join(),
    ]).filter(([, value]) => value)),
]))"""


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


def fields_of(operation, document):
    """Return the schema of each optional field of an operation's query or form."""
    query = {p["name"]: p["schema"] for p in operation.get("parameters", []) if not p["required"]}
    form = operation.get("requestBody", {}).get("content", {}).get("multipart/form-data")
    if not form:
        return query
    schema = document["components"]["schemas"][form["schema"]["$ref"].split("/")[-1]]
    required = schema.get("required", [])
    return query | {name: one for name, one in schema["properties"].items() if name not in required}


def is_default(value, field):
    default = field.get("default")
    words = ",".join(map(str, default if isinstance(default, list) else [default])).lower()
    return default is not None and value.lower() in (words, words.removesuffix(".0"))


def test_no_form_opens_with_a_value_that_changes_the_result_unasked(page):
    with Service(key=KEY) as service:
        document = service.ready().client.get("/openapi.json").json()
        operations = [one for methods in document["paths"].values() for one in methods.values()]
        for operation in operations:
            operation["responses"] = {}  # they take most of the time to draw
        page.route("**/openapi.json", lambda route: route.fulfill(json=document))
        page.add_init_script(ALL_OPEN)
        page.goto(f"{service.url}/docs")
        expect(page.locator(".execute")).to_have_count(len(operations))
        forms = page.evaluate(FILLED_IN)
    offered = {
        (operation["operationId"], name)
        for operation in operations
        for name, field in fields_of(operation, document).items()
        if name in (form := forms[operation["operationId"]]) and not is_default(form[name], field)
    }
    need_a_message = "embed_photo", "embed_binary", "embed_natural", "submit_photo_embed"
    need_noise = "attack_binary", "predict_binary", "predict_ber", "predict_capacity"
    assert offered == {
        *((name, "text") for name in (*need_a_message, "submit_robustness_report")),
        *((name, "sigma") for name in need_noise),
    }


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
