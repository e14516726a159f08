"""Send pictures through the register, and trace a leak with nothing but the leak."""

import csv
import functools
import io

import pytest
from PIL import Image

from spreadmark.photo._edits.basic import cropped, noisy, scaled
from spreadmark_service.database.outages import StorageError
from spreadmark_service.problems import ServiceError
from spreadmark_service.register.ledger import Order
from spreadmark_service.register.register import Register
from spreadmark_service.settings import Settings
from tests.leaker import swapped
from tests.pictures import opened, saved, scene
from tests.servers import Service
from tests.service.calls import KEY, accepted, ended, ok, post, problem


@pytest.fixture(
    scope="module", params=["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)]
)
def client(request):
    settings = {}
    if request.param == "postgresql":
        settings["database_url"] = request.getfixturevalue("postgres").new_database()
    with Service(**settings) as service:
        yield service.ready().client


@functools.cache
def master(seed):
    return saved(noisy(scene(1200, 900, seed=seed), 3, seed=0), "JPEG", quality=92)


def keep(client, seed, **fields):
    return ok(post(client, "/v1/assets", master(seed), **fields)).json()["id"]


def send(client, asset, recipient, **fields):
    return ok(post(client, f"/v1/assets/{asset}/copies", recipient=recipient, **fields))


def trace(client, leak, **fields):
    leak = leak if isinstance(leak, bytes) else saved(leak, "JPEG", quality=90)
    return ok(post(client, "/v1/photos/trace", leak, **fields)).json()


def named(result, kind="matches"):
    return sorted(one["recipient"] for one in result[kind])


def test_a_crop_gives_the_person_and_each_time_that_they_were_sent_it(client):
    asset = keep(client, 1, name="first.jpg")
    assert keep(client, 1, name="again.jpg") == asset
    first = send(client, asset, "Ada@example.com", reference="order 1")
    second = send(client, asset, "ada@EXAMPLE.com", reference="order 2")
    send(client, asset, "bob@example.com")
    assert first.content == second.content

    result = trace(client, cropped(opened(first.content), 0.3), include_report=True)
    (match,) = result["matches"]
    assert (match["recipient"], match["original_name"]) == ("Ada@example.com", "first.jpg")
    assert [(one["id"], one["reference"]) for one in match["copies"]] == [
        (first.headers["Watermark-Copy-Id"], "order 1"),
        (second.headers["Watermark-Copy-Id"], "order 2"),
    ]
    assert "bob@" not in result["report_html"]
    assert "--recipients" not in result["report_html"]
    assert ok(client.get(f"/v1/assets/{asset}")).json()["copy_count"] == 3
    assert ok(client.get(f"/v1/assets/{asset}/file")).content == master(1)


def test_ids_that_differ_by_case_are_different_people(client):
    asset = keep(client, 2)
    for name in ("aB3xK9", "Ab3Xk9"):
        assert named(trace(client, send(client, asset, name).content)) == [name]


@pytest.mark.parametrize("options", [{"max_side": 700}, {"max_side": 333, "format": "webp"}])
def test_a_smaller_copy_is_traced_at_its_own_size(client, options):
    copy = send(client, keep(client, 3), f"size {options['max_side']}", **options)
    assert named(trace(client, opened(copy.content))) == [f"size {options['max_side']}"]


def test_a_colleague_s_smaller_copy_is_only_a_lead(client):
    asset = keep(client, 4)
    own, theirs = send(client, asset, "leaker"), send(client, asset, "colleague", max_side=600)
    result = trace(client, swapped(opened(own.content), opened(theirs.content)))
    assert (named(result), named(result, "leads")) == (["leaker"], ["colleague"])


def test_a_thumbnail_and_a_sheet_are_found_by_their_looks(client):
    copies = [opened(send(client, keep(client, n), f"sheet {n}").content) for n in (5, 6)]
    assert named(trace(client, scaled(copies[0], 0.2))) == ["sheet 5"]
    sheet = Image.new("RGB", (2500, 960), "white")
    for place, copy in enumerate(copies):
        sheet.paste(copy, (30 + 1240 * place, 30))
    assert named(trace(client, sheet)) == ["sheet 5", "sheet 6"]


def test_an_erased_person_s_copy_names_nobody_even_if_they_come_back(client):
    asset = keep(client, 7)
    old, other = send(client, asset, "gone@example.com"), send(client, asset, "stays")
    ok(client.delete("/v1/copies", params={"recipient": "GONE@example.com"}), 204)
    send(client, asset, "gone@example.com")
    result = trace(client, old.content)
    assert (result["marked"], result["matches"], result["leads"]) == (True, [], [])
    assert named(trace(client, other.content)) == ["stays"]

    ok(client.delete(f"/v1/assets/{asset}"), 204)
    assert not trace(client, other.content)["found"]
    assert ok(client.get("/v1/copies", params={"asset": asset})).json()["copies"] == []
    problem(post(client, f"/v1/assets/{asset}/copies", recipient="a"), 404, "asset_not_found")


def test_the_ledger_comes_in_pages_and_as_text_in_csv(client):
    asset, names = keep(client, 8), ["=1+1", "Zoë, desk", "c"]
    for name in names:
        send(client, asset, name, max_side=400)
    first = ok(client.get("/v1/copies", params={"asset": asset, "limit": 2})).json()
    query = {"asset": asset, "limit": 2, "cursor": first["next_cursor"]}
    second = ok(client.get("/v1/copies", params=query)).json()
    assert [one["recipient"] for one in first["copies"] + second["copies"]] == names[::-1]
    assert second["next_cursor"] is None
    table = ok(client.get("/v1/copies", params={"asset": asset, "format": "csv"})).content
    rows = csv.DictReader(io.StringIO(table.decode("utf-8-sig")))
    assert [row["recipient"] for row in rows] == ["c", "Zoë, desk", "'=1+1"]


def test_slips_are_refused(client):
    asset = keep(client, 1)
    copy = send(client, asset, "bob@example.com").content
    problem(post(client, "/v1/assets", copy), 422, "already_marked")
    problem(post(client, "/v1/assets", b"no picture"), 415)
    problem(post(client, "/v1/photos/trace", copy, key=KEY), 422, "missing_field")
    for recipient in ("a@example.com, b@example.com", "a\0b", "\u200b", "a" * 1001):
        problem(post(client, f"/v1/assets/{asset}/copies", recipient=recipient), 422)
    for query in ("", "?recipient="):
        problem(client.delete(f"/v1/copies{query}"), 422, "missing_field")
    for query in ("recipient=", "cursor=x", "limit=0"):
        problem(client.get(f"/v1/copies?{query}"), 422, "invalid_value")


def test_a_blend_of_two_uploads_of_one_picture_names_both(client):
    again = saved(opened(master(9)), "JPEG", quality=85)
    assets = keep(client, 9), ok(post(client, "/v1/assets", again)).json()["id"]
    copies = [opened(send(client, asset, f"blend {n}").content) for n, asset in enumerate(assets)]
    assert named(trace(client, Image.blend(*copies, 0.5))) == ["blend 0", "blend 1"]


def test_a_name_that_is_nowhere_is_not_reported_as_erased(client):
    send(client, keep(client, 1), "plus+tag@example.com")
    problem(client.delete("/v1/copies?recipient=plus+tag@example.com"), 404, "recipient_not_found")
    ok(client.delete("/v1/copies?recipient=plus%2Btag@example.com"), 204)


def test_a_job_gives_no_near_master_and_goes_with_its_asset(client):
    asset, route = keep(client, 10), "/v1/jobs/photo-copies"
    problem(post(client, route, assets=asset, recipients="Ada", psnr=60), 422, "invalid_value")
    leak = send(client, asset, "Bob").content
    jobs = [
        accepted(post(client, route, assets=asset, recipients="Ada")),
        accepted(post(client, "/v1/jobs/photo-trace", leak)),
    ]
    assert [ended(client, job)["status"] for job in jobs] == ["succeeded"] * 2
    ok(client.delete(f"/v1/assets/{asset}"), 204)
    for job in jobs:
        problem(client.get(f"{job}/result"), 404, "job_not_found")


def test_no_key_is_made_beside_one_that_is_only_unset(tmp_path):
    with_key = Register(Settings(data_dir=tmp_path, key=KEY))
    copy = with_key.send(Order(with_key.keep(master(1), "a").id, "Eve")).file
    with pytest.raises(ServiceError, match="not set here"):
        Register(Settings(data_dir=tmp_path)).keep(copy.data, "b")


def test_an_unmounted_folder_is_an_outage_and_an_upload_mends_a_lost_file(tmp_path):
    store = tmp_path / "store"
    register = Register(Settings(data_dir=tmp_path, storage_url=store.as_uri()))
    asset = register.keep(master(1), "a").id
    store.rename(tmp_path / "away")
    for call in (lambda: register.erase_asset(asset), lambda: register.keep(master(2), "b")):
        with pytest.raises(StorageError, match="missing or empty"):
            call()
    (tmp_path / "away").rename(store)
    (file,) = store.glob("*/*")
    file.unlink()
    assert register.keep(master(1), "a").id == asset
    assert register.assets.file(asset) == master(1)
