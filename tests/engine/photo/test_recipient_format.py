"""Recipient ids of version 1. The fixture is never regenerated."""

import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spreadmark._recipients.names import normal_name
from spreadmark.errors import InvalidValueError
from spreadmark.photo import recipient_id

CASES = json.loads((Path(__file__).parent / "fixtures/recipients-v1.json").read_bytes())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_version_1_gives_the_ids_that_it_gave(case):
    assert normal_name(case["name"]) == case["normal"]
    assert recipient_id(case["name"], case["key"]).hex() == case["id"]


@settings(derandomize=True, deadline=None, database=None)
@given(st.text())
def test_a_normal_form_is_one_line_and_its_own_normal_form(name):
    normal = normal_name(name)
    assert normal_name(normal) == normal
    assert len(normal.splitlines()) <= 1


@pytest.mark.parametrize(
    ("name", "cause"), [("", "blank"), (" \ufeff\n", "blank"), (17, "int"), ("\ud800", "Unicode")]
)
def test_what_is_no_name_is_refused(name, cause):
    with pytest.raises(InvalidValueError, match=cause):
        recipient_id(name, "secret")
