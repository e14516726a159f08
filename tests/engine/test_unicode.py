import unicodedata

from hypothesis import given
from hypothesis import strategies as st

from spreadmark._unicode import normalised

# Letters, marks of several classes, marks that decompose, Hangul and compatibility forms.
AWKWARD = "aeÅéệ \u0301\u0323\u0345\u0344\u0f73\u05b0\u1100\u1161한ﬁ\uff9e"


@given(st.sampled_from(["NFC", "NFD", "NFKC"]), st.text(AWKWARD, min_size=120, max_size=400))
def test_it_gives_what_the_standard_library_does(form, text):
    assert normalised(form, text) == unicodedata.normalize(form, text)


def test_the_library_never_has_to_sort_a_long_run_of_marks(monkeypatch):
    normalize, unsorted = unicodedata.normalize, []

    def watched(form, text):
        unsorted.append(0 if unicodedata.is_normalized("NFD", text) else len(text))
        return normalize(form, text)

    monkeypatch.setattr(unicodedata, "normalize", watched)
    assert (
        normalised("NFD", "a" + 30_000 * "\u0301\u0323")
        == "a" + 30_000 * "\u0323" + 30_000 * "\u0301"
    )
    assert 0 < max(unsorted) <= 128
