"""Several originals, the operator's archive, and the report, directly and as jobs."""

import hashlib
import sys

import pytest

from spreadmark import photo
from spreadmark_service.operations.photos import PhotoDecodeRequest
from spreadmark_service.settings import Settings
from tests.engine.images.costly import tiff_of_pages
from tests.pictures import collage, saved, scene
from tests.servers import Service
from tests.service.calls import KEY, accepted, ok, problem, result

SCENES = [scene(400, 300, seed) for seed in range(3)]
SHOOT = {f"still é{n}.png": saved(image) for n, image in enumerate(SCENES)}
FIELDS = {"key": KEY, "recipients": "Desk A\nDesk B"}


@pytest.fixture(scope="module")
def leak():
    copy = photo.embed(SCENES[1], key=KEY, recipient="Desk B").to_pil()
    return saved(copy.crop((60, 60, 380, 300)))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    (folder := tmp_path_factory.mktemp("archive")).joinpath("day 1").mkdir()
    (folder / "other.png").write_bytes(SHOOT["still é0.png"])
    return folder


@pytest.fixture(scope="module")
def client(folder):
    with Service(originals=str(folder)) as service:
        yield service.ready().client


def send(client, path, image, originals=None, **fields):
    files = [("original", file) for file in (originals or {}).items()]
    return client.post(f"/v1/{path}", data=fields, files=[("image", ("leak.png", image)), *files])


def test_the_original_is_found_among_several_and_reported(client, leak):
    fields = FIELDS | {"include_report": True}
    direct = ok(send(client, "photos/trace", leak, SHOOT | {"leak.png": leak}, **fields)).json()
    queued = result(
        client, accepted(send(client, "jobs/photo-trace", leak, SHOOT, **fields))
    ).json()
    for trace in (direct, queued):
        assert trace["original_name"] == "still é1.png"
        assert "“Desk B”" in trace["verdict"][0]
        for words in ("leak.png", "still é1.png", hashlib.sha256(leak).hexdigest()):
            assert words in trace["report_html"]


def test_a_crop_of_the_master_that_fits_better_does_not_hide_it(client, leak):
    originals = {"crop.png": saved(SCENES[1].crop((53, 47, 390, 300))), **SHOOT}
    trace = ok(send(client, "photos/trace", leak, originals, **FIELDS)).json()
    assert [match["recipient"] for match in trace["matches"]] == ["Desk B"]
    assert trace["complete"]


def test_a_collage_of_two_originals_is_traced_whole(client):
    copies = [photo.embed(SCENES[n], key=KEY, recipient=f"Desk {'AB'[n]}") for n in range(2)]
    sheet = saved(collage([copy.to_pil() for copy in copies], 2, gap=10)[0])
    trace = ok(send(client, "photos/trace", sheet, SHOOT, **FIELDS)).json()
    assert (len(trace["matches"]), trace["complete"]) == (2, True)
    assert "incomplete" not in " ".join(trace["verdict"])


def test_the_archive_is_followed_as_it_changes(client, folder, leak):
    fields = FIELDS | {"archive": True, "include_report": True}
    trace = ok(send(client, "photos/trace", leak, **fields)).json()
    assert (trace["found"], trace["same_picture"], trace["original_name"]) == (False, False, None)
    assert "other.png" not in trace["report_html"]
    (folder / "day 1/master.png").write_bytes(SHOOT["still é1.png"])
    direct = ok(send(client, "photos/decode", leak, key=KEY, archive=True)).json()
    queued = result(client, accepted(send(client, "jobs/photo-trace", leak, **fields))).json()
    for reply in (direct, queued):
        assert (reply["found"], reply["original_name"]) == (True, "day 1/master.png")


@pytest.mark.parametrize("path", ["photos/decode", "jobs/photo-decode"])
def test_a_bad_original_is_named_and_a_lost_archive_is_the_service_s_fault(
    client, folder, leak, path
):
    reply = send(client, path, leak, SHOOT | {"notes.txt": b"notes"}, key=KEY)
    assert problem(reply, 415).startswith("The original 'notes.txt' cannot be used.")
    away = folder.rename(folder.with_name("away"))
    try:
        detail = problem(send(client, path, leak, key=KEY, archive=True), 503)
    finally:
        away.rename(folder)
    assert str(folder) not in detail


def test_a_service_with_no_archive_says_so(service, leak):
    reply = send(service.client, "jobs/photo-decode", leak, key=KEY, archive=True)
    assert "SPREADMARK_ORIGINALS" in problem(reply, 422)


def test_large_later_pages_count_in_the_estimate():
    small, large = (
        PhotoDecodeRequest(image=tiff_of_pages(8, side, side), key=KEY).estimate(Settings())
        for side in (100, 4000)
    )
    assert large > 20 * small


def test_a_report_s_command_has_the_column_that_the_names_came_from(client, leak):
    fields = FIELDS | {"include_report": True, "report_column": "desk", "report_header": 0}
    report = ok(send(client, "photos/trace", leak, **fields)).json()["report_html"]
    assert "--column desk --header 0" in report


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_an_original_whose_name_is_not_utf_8_is_spelt_out(client, folder):
    (path := folder / "caf\udce9.png").write_bytes(saved(scene(400, 300, 7)))
    copy = photo.embed(path, key=KEY, recipient="Desk A").data
    fields = FIELDS | {"archive": True, "include_report": True}
    traced = ok(send(client, "photos/trace", copy, **fields)).json()
    queued = result(client, accepted(send(client, "jobs/photo-trace", copy, **fields))).json()
    read = ok(send(client, "photos/decode", copy, key=KEY, archive=True)).json()
    path.unlink()
    assert {one["original_name"] for one in (traced, queued, read)} == {r"caf\udce9.png"}
