"""A trace in words, and its report."""

import base64
import dataclasses
import hashlib
import io
import re
from html.parser import HTMLParser
from typing import get_args

import pytest

import spreadmark
from spreadmark import photo
from spreadmark._originals.given import NamedPicture
from spreadmark._report.document import report_of
from spreadmark._tracing.verdict import Reason
from tests.pictures import saved, scene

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


def test_a_match_without_the_original_is_said_to_be_open_to_planting(trace):
    answer, caution = photo.verdict_of(dataclasses.replace(trace, same_picture=None))
    assert NAME in answer
    assert "could have been planted" in caution


def test_each_name_is_said_to_be_bound_or_not(trace):
    (match,) = trace.matches
    assert "cannot be copied from another picture" in photo.verdict_of(trace)[1]
    loose = dataclasses.replace(match, recipient="Desk B", bound=False)
    _, sure, unsure = photo.verdict_of(dataclasses.replace(trace, matches=(match, loose)))
    assert sure.startswith(f"“{NAME}” is confirmed")
    assert unsure.startswith("“Desk B” is not confirmed")
    assert "could have been planted" in unsure


def test_each_reason_has_its_own_words_and_a_budget_is_owned_up_to(leak):
    traces = [photo.Trace(False, False, reason=reason) for reason in get_args(Reason)]
    assert len({photo.verdict_of(trace)[0] for trace in traces}) == 5
    cut_short = dataclasses.replace(traces[0], complete=False, key_name="2027")
    report = report_of(cut_short, NamedPicture(None, leak), None, NAMES, 10**6)
    assert "reached its limit" in report
    assert "the key named “2027”" in report
