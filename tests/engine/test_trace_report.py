"""A trace in words, and its report."""

import base64
import dataclasses
import hashlib
import io
import re
from html.parser import HTMLParser
from typing import get_args

import pytest
from PIL import ImageFilter

import spreadmark
from spreadmark import photo
from spreadmark._report.document import report_of
from spreadmark._tracing.exhibits import ExaminedFile, Exhibits, Pair
from spreadmark._tracing.result import Doubt, Reason
from spreadmark.copies import folder_name
from tests.pictures import opened, psnr, saved, scene

KEY = "key-that-must-never-show"
NAME = '<script>alert("Zoë")</script> \u202e$key'
NAMES = ["Innocent A", NAME, "Innocent B"]
JPEG = "data:image/jpeg;base64,"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def original():
    return saved(scene(400, 300), "JPEG", quality=92, comment=b"Innocent A took this")


@pytest.fixture(scope="module")
def leak(original):
    return photo.attack(photo.embed(original, key=KEY, recipient=NAME).data, crop=0.7).data


@pytest.fixture(scope="module")
def trace(leak, original):
    return photo.trace(leak, NAMES, key=KEY, original=original)


def test_a_report_holds_the_evidence_and_nothing_that_it_must_not(leak, original):
    file = io.BytesIO(leak)
    file.name = 'out/Innocent B/"><img onerror=x>.png'
    named = {"-it's.jpg": original}
    html = photo.trace(file, NAMES, key=KEY, original=named, include_report=True).report_html
    page = Page(html)
    lines = "".join(f"{name}\n" for name in NAMES).encode()
    for data in (leak, original, lines):
        assert hashlib.sha256(data).hexdigest() in page.text
    for words in ('<script>alert("Zoë")</script> \\u202e$key', "3 names", spreadmark.__version__):
        assert words in page.text
    assert '"><img onerror=x>.png' in page.text
    assert "--original './-it'\"'\"'s.jpg'" in page.text
    assert KEY not in html
    assert "Innocent" not in html
    assert not {"script", "link", "a", "iframe"} & {tag for tag, _ in page.tags}
    images = [attributes for tag, attributes in page.tags if tag == "img"]
    assert [set(image) for image in images] == [{"alt", "src"}] * 3
    for image in images:
        assert b"Innocent" not in base64.b64decode(image["src"].removeprefix(JPEG), validate=True)


def test_the_list_s_hash_is_the_same_however_it_was_given(leak):
    forms = (iter(["A", "B"]), "A\r\n\r\nB", "name;fee\nA;1\nB;2\n")
    reports = (photo.trace(leak, form, key=KEY, include_report=True).report_html for form in forms)
    assert len({re.search(r"2 names.*", report)[0] for report in reports}) == 1


def test_a_report_is_made_only_on_request_and_stays_out_of_the_repr(trace):
    assert trace.report_html is None
    assert "<html>" not in repr(dataclasses.replace(trace, report_html="<html>"))


def named(name, doubt=None, **place):
    return photo.Match(name, 20.0, 2e-10, bound=doubt is None, doubt=doubt, **place)


def words(**fields):
    return photo.verdict_of(photo.Trace(bool(fields.get("matches")), **fields))


def report(trace, names, leak_name="leak.jpg", originals=()):
    files = [ExaminedFile(name, name.encode(errors="replace"), (4, 3)) for name in originals]
    pairs = [Pair(file, 1, b"lined up", b"shown part") for file in files if trace.matches]
    exhibits = Exhibits(ExaminedFile(leak_name, b"leak", (4, 3)), 1, b"preview", files, pairs)
    return report_of(trace, exhibits, photo.candidates_of(names))


def test_a_lead_s_headline_says_so_and_what_would_confirm_it():
    cases = [(doubt, True) for doubt in get_args(Doubt)] + [("layer_not_found", None)]
    verdicts = [words(leads=(named("Ada", d),), same_picture=same) for d, same in cases]
    assert len({verdict[0] for verdict in verdicts}) == len({v[-1] for v in verdicts}) == 5
    for verdict in verdicts:
        assert re.fullmatch(
            "No match, only a lead: .*“Ada”.* could (confirm|settle) it.", verdict[0]
        )
        assert not re.search("plant|forg", " ".join(verdict))


@pytest.mark.parametrize("limit", [{}, {"complete": False}, {"cut_short": True}])
@pytest.mark.parametrize("reason", sorted(set(get_args(Reason)) - {"unconfirmed"}))
def test_an_answer_with_no_match_owns_up_to_its_limits_and_ends_with_what_to_do(reason, limit):
    first, *middle, last = words(reason=reason, **limit)
    assert first.startswith("No match: ")
    assert last.startswith("Check ")
    assert ("incomplete" in " ".join(middle)) == bool(limit)
    assert ("cut short" in " ".join(middle)) == ("cut_short" in limit)


def test_the_unmarked_original_is_called_that():
    assert "this is your unmarked original" in words(reason="no_mark", is_original=True)[0]


def test_the_verdict_says_who_is_in_which_picture():
    matches = (named("Ada", original_name="a.jpg"), named("Bo", original_name="b.jpg", page=2))
    first, *rest = words(matches=matches, leads=(named("Cy", "no_layer", box=(1, 2, 3, 4)),))
    assert first == "Match: the file holds the copies that were marked for “Ada” and “Bo”."
    assert "Match in the picture on page 1 that shows “a.jpg”: “Ada”." in rest
    assert "Match in the picture on page 2 that shows “b.jpg”: “Bo”." in rest
    assert "Lead in the picture on page 1 from 1,2 to 3,4: “Cy”." in rest


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("Zoë Quist", "for ZOE_QUIST (2).jpg"),
        ("Zoë Quist", "zo\udceb quist.jpg"),
        ("Zoë Quist", "Zo%C3%AB%20Quist.jpg"),
        ("Quist <zq@example.com>", "zq@example.com.jpg"),
        ("quist@example.com", "sent to Quist.jpg"),
        ("Qi", "sentToQi2.jpg"),
        ("写真", "写真用.jpg"),
        *((name, f"{folder_name(name)}.jpg") for name in ("Quist/B: ½", "Quist " * 30, "?!")),
    ],
)
def test_a_report_has_no_unmatched_name_even_of_a_lead_or_in_a_file_s_name(name, file):
    original = f"day 1/x {file}"
    matches = (named("Ada", original_name=original), named("Ada", original_name="b/Ada.jpg"))
    trace = photo.Trace(
        True, True, matches, leads=(named(name, "no_layer"),), original_name=original
    )
    html = report(trace, ["Ada", name], file, [original, "b/Ada.jpg"])
    assert not re.search(f"quist|day 1|{re.escape(name)}|{re.escape(file)}", html, re.I)
    assert (
        "trace LEAK --recipients LIST --key-file KEY --original ORIGINAL-1 --original Ada.jpg"
        in html
    )


def test_a_report_shows_an_original_only_as_a_pair_and_says_what_was_cut_short():
    trace = photo.Trace(False, True, reason="no_mark", cut_short=True, key_name="2027")
    html = report(trace, ["Al"], "out/Al/final.jpg", ["final.jpg"])
    assert html.count("<img") == 1
    for part in ("is cut short", "the key named “2027”", "trace final.jpg", "ORIGINAL-1/final.jpg"):
        assert part in html
    html = report(photo.Trace(True, True, (named("Al"),)), ["Al"], originals=["a.jpg"])
    assert base64.b64encode(b"shown part").decode() in html


def test_the_original_is_shown_with_no_more_detail_than_the_leak_has():
    original = scene(512, 384, seed=2)
    copy = photo.embed(original, key=KEY, recipient="Desk B").to_pil()
    soft = copy.filter(ImageFilter.GaussianBlur(3))
    soft.paste(copy.crop((0, 0, 256, 384)))
    report = photo.trace(soft, ["Desk B"], key=KEY, original=original, include_report=True)
    sources = [one["src"] for tag, one in Page(report.report_html).tags if tag == "img"]
    shown = opened(base64.b64decode(sources[1].removeprefix(JPEG)))
    sharp, hidden = (20, 120, 230, 370), (290, 120, 500, 370)
    assert psnr(shown.crop(sharp), original.crop(sharp)) > 30
    limit = psnr(soft.crop(hidden), original.crop(hidden))
    assert psnr(shown.crop(hidden), original.crop(hidden)) < limit + 1


def test_neither_a_surname_nor_a_key_s_name_gives_away_someone_unmatched(leak, original):
    file, names = io.BytesIO(leak), [NAME, "Alice Ames", "bob"]
    file.name = "for Ames.jpg"
    report = photo.trace(file, names, key={"for-bob": KEY}, original=original, include_report=True)
    text = Page(report.report_html).text
    assert (report.found, "Ames" in text, "bob" in text) == (True, False, False)
