"""Documents at the routes, in jobs and in the register."""

import pytest

from tests.servers import Service
from tests.service import kit
from tests.service.calls import FILE_ROUTES, KEY, accepted, ok, post, problem, result
from tests.service.jobs.test_copies_job import ROUTE, files_in

PEOPLE = "ada@example.com\nbob@example.com"
TAKE_DOCUMENTS = ("photos/embed", "photos/decode", "jobs/photo-embed", "jobs/photo-decode")


@pytest.fixture(params=["direct", "job"])
def call(client, request):
    def call(name, image, **fields):
        if request.param == "direct":
            return ok(post(client, f"/v1/photos/{name}", image, **fields))
        return result(client, accepted(post(client, f"/v1/jobs/photo-{name}", image, **fields)))

    return call


def places(trace):
    return sorted((one["recipient"], one["page"], one["original_page"]) for one in trace["matches"])


@pytest.mark.parametrize(
    ("make", "extension", "media_type", "first_page"),
    [(kit.pdf, "pdf", "application/pdf", 1), (kit.deck, "pptx", kit.PPTX, 2)],
)
def test_a_document_is_marked_and_read(call, make, extension, media_type, first_page):
    reply = call("embed", make(), key=KEY, text="hi", format="png")
    assert reply.headers["content-type"] == media_type
    assert reply.headers["content-disposition"].endswith(f'.{extension}"')
    assert reply.headers["watermark-pictures-marked"] == "3"
    assert "text_not_marked" in reply.headers["watermark-notices"]
    (mark,) = call("decode", reply.content, key=KEY).json()["marks"]
    assert mark["text"] == "hi"
    assert first_page <= mark["page"] < first_page + kit.PAGES


def test_a_document_is_traced_whole_and_by_one_picture(call):
    copy = call("embed", kit.pdf(), key=KEY, recipient="bob@example.com").content
    fields = {"key": KEY, "recipients": PEOPLE, "original": kit.pdf()}
    whole = call("trace", copy, **fields).json()
    assert places(whole) == [("bob@example.com", page, page) for page in (1, 2, 3)]
    one = call("trace", kit.pulled(copy, 2), **fields).json()
    assert places(one) == [("bob@example.com", 2, 2)]
    assert "page 2" in " ".join(one["verdict"])


def test_a_job_copies_documents_beside_photos(client):
    files = {"kit.pdf": kit.pdf(), "deck.pptx": kit.deck(), "a.png": kit.pulled(kit.pdf(), 1)}
    uploads = [("images", file) for file in files.items()]
    fields = {"key": KEY, "recipients": PEOPLE, "format": "jpeg"}
    made = files_in(result(client, accepted(client.post(ROUTE, files=uploads, data=fields))))
    names = ("kit.pdf", "deck.pptx", "a.jpg")
    assert made.keys() - {"manifest.csv"} == {f"{p}/{n}" for p in PEOPLE.split() for n in names}
    leak = made["ada@example.com/deck.pptx"]
    trace = ok(post(client, "/v1/photos/trace", leak, key=KEY, recipients=PEOPLE)).json()
    assert {one["recipient"] for one in trace["matches"]} == {"ada@example.com"}


def test_the_register_keeps_a_document_and_traces_its_copies():
    with Service() as service:
        client = service.ready().client
        id = ok(post(client, "/v1/assets", kit.pdf(), name="kit.pdf")).json()["id"]
        assert ok(client.get(f"/v1/assets/{id}/file")).content == kit.pdf()
        copy = ok(post(client, f"/v1/assets/{id}/copies", recipient="eve"))
        assert copy.headers["watermark-pictures-marked"] == "3"
        problem(post(client, "/v1/assets", copy.content), 422, "already_marked")
        trace = ok(post(client, "/v1/photos/trace", kit.pulled(copy.content, 3))).json()
        assert places(trace) == [("eve", 3, 3)]
        assert trace["matches"][0]["copies"][0]["id"] == copy.headers["watermark-copy-id"]
        assert "page 3 of “kit.pdf”" in " ".join(trace["verdict"])

        made = files_in(result(client, accepted(post(client, ROUTE, assets=id, recipients=PEOPLE))))
        trace = ok(post(client, "/v1/photos/trace", made["bob@example.com/kit.pdf"])).json()
        assert places(trace) == [("bob@example.com", page, page) for page in (1, 2, 3)]


@pytest.mark.parametrize("route", ["photos/embed", "jobs/photo-embed", "assets"])
def test_a_document_that_cannot_be_marked_is_refused_at_once(client, route):
    fields = FILE_ROUTES.get(route, {})
    problem(post(client, f"/v1/{route}", kit.deck(0), **fields), 415, "nothing_to_mark")
    problem(post(client, f"/v1/{route}", kit.deck()[:9000], **fields), 415, "damaged_document")


@pytest.mark.parametrize("route", [one for one in FILE_ROUTES if one not in TAKE_DOCUMENTS])
def test_routes_for_one_picture_say_that_it_is_a_document(client, route):
    for file in (kit.pdf(), kit.deck()):
        detail = problem(post(client, f"/v1/{route}", file, **FILE_ROUTES[route]), 415)
        assert "PDF" in detail or "document" in detail
