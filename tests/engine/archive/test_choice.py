"""Tracing and reading with several originals, in each form that the library takes them."""

import io
import subprocess
import sys

import numpy as np
import pytest

from spreadmark import InvalidValueError, UnsupportedImageError, _images, photo
from spreadmark._originals import search
from tests.pictures import collage, saved, scene

KEY, NAMES = "secret", ["Desk A", "Desk B"]
SCENES = [scene(400, 300, seed) for seed in range(3)]
OTHER, MASTER, THIRD = map(saved, SCENES)


@pytest.fixture(scope="module")
def leak():
    copy = photo.embed(MASTER, key=KEY, recipient="Desk B").to_pil()
    return saved(copy.crop((60, 60, 380, 300)))


@pytest.fixture(scope="module")
def shoot(tmp_path_factory):
    (folder := tmp_path_factory.mktemp("shoot")).joinpath("day 2").mkdir()
    (folder / "a.png").write_bytes(OTHER)
    (folder / "day 2/b.png").write_bytes(MASTER)
    return folder


FORMS = {
    "one path": (lambda shoot: {"original": shoot / "day 2/b.png"}, "b.png"),
    "one stream": (lambda _: {"original": io.BytesIO(MASTER)}, None),
    "paths": (lambda shoot: {"original": shoot.rglob("*.png")}, "b.png"),
    "pixels": (lambda _: {"original": (SCENES[0], np.asarray(SCENES[1]))}, None),
    "mapping": (lambda _: {"original": {"x": OTHER, "in/y": MASTER}}, "in/y"),
    "repeats": (lambda _: {"original": photo.Originals([("x", MASTER), ("x", OTHER)])}, "x"),
    "Archive": (lambda shoot: {"original": photo.Archive(shoot)}, "day 2/b.png"),
    "both": (lambda shoot: {"original": THIRD, "archive": str(shoot)}, "day 2/b.png"),
    "folders": (lambda shoot: {"archive": {"new/": shoot / "day 2"}}, "new/b.png"),
}


@pytest.mark.parametrize(("form", "name"), FORMS.values(), ids=FORMS)
def test_the_original_is_found_and_named(leak, shoot, form, name):
    photo.check_trace(leak, NAMES, key=KEY, **form(shoot))
    done = []
    trace = photo.trace(leak, NAMES, key=KEY, progress=done.append, **form(shoot))
    assert [match.recipient for match in trace.matches] == ["Desk B"]
    assert (trace.same_picture, trace.original_name, trace.complete) == (True, name, True)
    assert (done, done[-1]) == (sorted(done), 1)


def test_a_crop_is_only_a_lead_if_no_original_fits(leak, shoot):
    archive = photo.Archive(shoot).without(["day 2/b.png"])
    trace = photo.trace(leak, NAMES, key=KEY, archive=archive, include_report=True)
    assert (trace.found, trace.same_picture, trace.original_name) == (False, False, None)
    assert [lead.recipient for lead in trace.leads] == ["Desk B"]
    assert "Desk B" not in trace.report_html
    reading = photo.decode(leak, key=KEY, original={"a": OTHER, "c": THIRD})
    assert (reading.same_picture, reading.original_name) == (False, None)


def test_neither_the_leak_nor_a_marked_copy_hides_the_master(leak):
    copy = photo.embed(MASTER, key=KEY, recipient="Desk B")
    originals = {"leak": leak, "copy": copy, "master": MASTER}
    trace = photo.trace(leak, NAMES, key=KEY, original=originals)
    assert (trace.found, trace.original_name) == (True, "master")


def test_a_collage_of_two_originals_names_each_with_its_own():
    copies = [photo.embed(SCENES[n], key=KEY, recipient=NAMES[n]).to_pil() for n in range(2)]
    (leak, boxes), originals = collage(copies, 2, gap=10), dict(zip("abc", SCENES, strict=True))
    trace = photo.trace(leak, NAMES, key=KEY, original=originals)
    matches = sorted(trace.matches, key=lambda one: one.recipient)
    assert [(one.recipient, one.original_name, one.page) for one in matches] == [
        ("Desk A", "a", 1),
        ("Desk B", "b", 1),
    ]
    assert [one.box for one in matches] == [pytest.approx(box, abs=10) for box in boxes]
    assert trace.complete


def test_an_original_that_is_out_of_reach_leaves_a_lead_incomplete(leak, tmp_path):
    (tmp_path / "a.png").write_bytes(OTHER)
    assert photo.trace(leak, NAMES, key=KEY, archive=tmp_path).complete
    (tmp_path / "b.png").symlink_to("on a drive that is not there")
    assert not photo.trace(leak, NAMES, key=KEY, archive=tmp_path).complete


def test_each_picture_is_decoded_and_registered_once(leak, monkeypatch):
    calls = []

    def counted(module, name):
        function = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, **k: calls.append(name) or function(*a, **k))

    originals = photo.Originals([OTHER, MASTER])
    originals.find(leak)
    for module, name in ((_images, "read_draft"), (_images, "read_shown"), (search, "align")):
        counted(module, name)
    assert photo.trace(leak, NAMES, key=KEY, original=originals)
    assert sorted(calls) == ["align", "read_draft", "read_shown"]


@pytest.mark.parametrize("function", [photo.check_trace, photo.trace])
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"original": []}, "holds no pictures"),
        ({"archive": {}}, "holds no pictures"),
        ({"original": [MASTER, 7]}, "not int"),
        ({"original": {7: MASTER}}, "name must be text"),
        ({"original": [MASTER, "missing.png"]}, "'missing.png' cannot be read"),
        ({"original": {"a": MASTER, "notes": b"notes"}}, "The original 'notes' cannot be used"),
        ({"archive": True}, "folder's path or an Archive, not bool"),
        ({"archive": ""}, "not an empty string"),
        ({"archive": "missing"}, "folder of originals cannot be read"),
    ],
)
def test_bad_originals_are_refused_with_the_cause(leak, function, options, words):
    with pytest.raises((InvalidValueError, UnsupportedImageError), match=words):
        function(leak, NAMES, key=KEY, **options)


def test_an_empty_archive_does_not_make_the_trace_blind(leak, tmp_path):
    with pytest.raises(InvalidValueError) as refusal:
        photo.trace(leak, NAMES, key=KEY, archive=tmp_path)
    assert refusal.value.code == "no_archive"


def test_a_plain_decode_loads_nothing_of_the_search(leak):
    code = (
        "import sys; from spreadmark import photo\n"
        f"assert photo.decode(sys.stdin.buffer.read(), key={KEY!r}); print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", code], input=leak).decode()
    assert "spreadmark._originals" not in modules
