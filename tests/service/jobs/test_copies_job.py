"""The job `photo-copies`, from its submission to its ZIP."""

import csv
import hashlib
import io
import zipfile

import pytest

from spreadmark import copies, image_size, photo
from tests.pictures import saved, scene
from tests.servers import Service, Worker, eventually
from tests.service.calls import KEY, KEY_TRACE, accepted, ended, gauge, ok, problem, result

ROUTE = "/v1/jobs/photo-copies"
PICTURE = scene(192, 160)
JPEG = saved(PICTURE, "JPEG", quality=90)
PEOPLE = ["Desk A", "=Zoë/B", "c+press@example.com"]
SHOOT = [("a.jpg", JPEG), ("cut.jpg", JPEG[:5000]), ("day 2/b.gif", saved(PICTURE, "GIF"))]


def submit(client, images, people, *, headers=None, **fields):
    form = {"key": KEY, "recipients": "\n".join(people), **fields}
    return client.post(ROUTE, files=[("images", i) for i in images], data=form, headers=headers)


def files_in(reply):
    assert reply.headers["content-type"] == "application/zip"
    with zipfile.ZipFile(io.BytesIO(reply.content)) as opened:
        assert len(set(opened.namelist())) == len(opened.namelist())
        return {name: opened.read(name) for name in opened.namelist()}


def rows_in(file):
    assert file.startswith("\ufeff".encode())
    return list(csv.DictReader(io.StringIO(file.decode("utf-8-sig"), newline="")))


@pytest.fixture(scope="module")
def job(client):
    return accepted(submit(client, SHOOT, PEOPLE))


def test_the_zip_is_the_folder_that_the_library_makes(client, job, tmp_path):
    with copies.Folder(tmp_path, key=KEY) as folder:
        for name, data in (SHOOT[0], SHOOT[2]):
            folder.add(data, PEOPLE, name=name)
    files = files_in(result(client, job))
    del files["failures.csv"]
    paths = (path for path in tmp_path.rglob("[!.]*") if path.is_file())
    assert files == {path.relative_to(tmp_path).as_posix(): path.read_bytes() for path in paths}
    trace = photo.trace(files["Desk A/a.jpg"], key=KEY, recipients=PEOPLE, original=SHOOT[0][1])
    assert [match.recipient for match in trace.matches] == ["Desk A"]


def test_copies_that_fail_are_listed_with_their_cause(client, job):
    state = ended(client, job)
    tally = state["copies"]
    assert (state["progress"], tally["total"], tally["made"], tally["failed"]) == (1, 9, 6, 3)
    expected = [(person, "cut.jpg", "damaged_image") for person in PEOPLE]
    assert [(f["recipient"], f["input"], f["code"]) for f in tally["failures"]] == expected
    assert "format_changed" in {n["input"]: n["codes"] for n in tally["notices"]}["day 2/b.gif"]
    rows = rows_in(files_in(result(client, job))["failures.csv"])
    assert [row["recipient"] for row in rows] == ["Desk A", "'=Zoë/B", "c+press@example.com"]
    assert {row["detail"] for row in rows} == {tally["failures"][0]["detail"]}


def test_copies_take_the_size_and_format_that_are_asked_for(client):
    job = accepted(submit(client, SHOOT[:1], ["A"], max_side=180, format="png"))
    assert image_size(files_in(result(client, job))["A/a.png"]) == (180, 150)


def test_a_job_that_makes_no_copy_fails(client):
    state = ended(client, accepted(submit(client, SHOOT[1:2], PEOPLE)))
    assert (state["status"], state["error"]["code"]) == ("failed", "damaged_image")


def test_one_person_s_zip_has_nothing_of_the_others(client, job):
    reply = result(client, job, recipient=" C+PRESS@example.com")
    assert list(files_in(reply)) == [
        "manifest.csv",
        "failures.csv",
        "c+press@example.com/a.jpg",
        "c+press@example.com/day 2/b.png",
    ]
    assert b"Desk" not in reply.content
    assert "Zoë".encode() not in reply.content
    assert 'filename="c+press@example.com.zip"' in reply.headers["content-disposition"]
    problem(client.get(f"{job}/result?recipient=Desk"), 404, "recipient_not_found")
    for query in ("recipient=", "recipient=%20", "recipient=Desk A&recipient=x", "format=csv"):
        problem(client.get(f"{job}/result?{query}"), 422)


def test_a_download_goes_on_from_where_it_was_cut(client, job):
    whole = result(client, job)
    size, url = len(whole.content), f"{job}/result"
    assert client.head(url).headers["content-length"] == str(size)
    for asked, part in {
        "9000-": slice(9000, None),
        "5-20000": slice(5, 20001),
        "-9": slice(-9, None),
    }.items():
        headers = {"Range": f"bytes={asked}", "If-Range": whole.headers["etag"]}
        assert ok(client.get(url, headers=headers), 206).content == whole.content[part]
    assert (
        ok(client.get(url, headers={"Range": "bytes=9-", "If-Range": '"x"'})).content
        == whole.content
    )
    problem(client.get(url, headers={"Range": f"bytes={size}-"}), 416)


def test_uploads_of_any_name_stay_apart_and_within_their_folder(client):
    images = [(name, JPEG) for name in ("../../a.jpg", "A.JPG", "blob", None)]
    files = files_in(result(client, accepted(submit(client, images, ["Desk A"]))))
    assert list(files)[1:] == [
        f"Desk A/{n}" for n in ("a.jpg", "A (2).JPG", "blob.jpg", "photo.jpg")
    ]


@pytest.mark.parametrize(
    ("images", "people", "fields", "code", "cause"),
    [
        ([SHOOT[0], ("b.pdf", b"%PDF-1.7\n")], PEOPLE, {}, "unsupported_image", "b.pdf"),
        ([("icon.png", saved(scene(16, 16), "PNG"))], PEOPLE, {}, "image_too_small", "icon.png"),
        (SHOOT, ["Desk A", "desk a"], {}, "duplicate_recipient", "line 2"),
        (SHOOT, ["people.csv"], {}, "invalid_value", "name of a file"),
        (SHOOT, [" "], {}, "missing_field", "`recipients`"),
        (SHOOT, PEOPLE, {"strength": "robust", "psnr": 40}, "invalid_value", "not both"),
        (SHOOT[:1] * 400, [f"Desk {n}" for n in range(251)], {}, "too_many_copies", "100,400"),
    ],
)
def test_what_is_sure_to_fail_is_refused_at_once(client, images, people, fields, code, cause):
    reply = submit(client, images, people, **fields)
    assert cause in problem(reply, 415 if code == "unsupported_image" else 422, code)


def test_a_photo_sent_as_image_is_told_the_field_s_name(client):
    reply = client.post(ROUTE, files={"image": JPEG}, data={"key": KEY, "recipients": "A"})
    assert "Did you mean `images`?" in problem(reply, 422, "unknown_field")


def test_an_idempotency_key_covers_the_files_names(client):
    headers = {"Idempotency-Key": "a shoot"}
    first, again = (accepted(submit(client, SHOOT[:1], ["A"], headers=headers)) for _ in "12")
    assert first == again
    renamed = submit(client, [("b.jpg", JPEG)], ["A"], headers=headers)
    problem(renamed, 422, "idempotency_key_reused")


def test_workers_share_a_job_and_go_on_from_the_copies_that_are_done(database):
    people = [f"Desk {number}" for number in range(24)]
    settings = database.settings | {"threads": 1}
    with (
        Service("--no-worker", **settings) as api,
        Worker(**settings) as first,
        Worker(**settings) as second,
    ):
        client = api.listening().client
        first.ready(), second.ready()
        job = accepted(submit(client, [(f"{n}.jpg", JPEG) for n in range(4)], people))
        assert (
            gauge(client, "stored_bytes")
            < 4.5 * len(JPEG) + client.get(job).json()["copies"]["bytes"]
        )
        eventually(
            lambda: first.records("Part started") and client.get(job).json()["copies"]["made"] > 8
        )
        first.kill()
        assert client.get(job).json()["status"] == "running"

        files = files_in(result(client, job))
        rows = rows_in(files.pop("manifest.csv"))
        assert len(rows) == 96
        assert {row["output"]: row["sha256"] for row in rows} == {
            name: hashlib.sha256(data).hexdigest() for name, data in files.items()
        }
        eventually(lambda: KEY_TRACE not in database.contents(), 10)
        ok(client.delete(job), 204)
        assert gauge(client, "stored_bytes") == 0
        assert "Traceback" not in api.log() + second.log()
