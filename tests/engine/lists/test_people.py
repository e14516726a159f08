"""One recipient, told from a list that was pasted in its place."""

import pytest

from spreadmark import InvalidValueError, photo
from tests.pictures import scene

PICTURE = scene(128, 128)


@pytest.mark.parametrize("separator", [",", "; ", " ", "\n", "\t", " and ", "/", "、"])
@pytest.mark.parametrize("form", ["desk-{}@example.com", '"Desk, A" <desk-{}@example.com>'])
def test_several_addresses_are_refused_but_keep_their_id(separator, form):
    many = separator.join(map(form.format, range(2)))
    with pytest.raises(InvalidValueError, match=r"2 addresses.*`recipients`") as caught:
        photo.check_embed(PICTURE, key="k", recipient=many)
    assert caught.value.code == "several_recipients"
    with pytest.raises(InvalidValueError, match="2 addresses"):
        photo.embed_copies(PICTURE, ["Desk B", many], key="k")
    assert len(photo.recipient_id(many, "k")) == 8


def test_a_dozen_names_are_refused():
    with pytest.raises(InvalidValueError, match="12 names"):
        photo.check_embed(PICTURE, key="k", recipient="\n".join(f"Desk {n}" for n in range(12)))


@pytest.mark.parametrize(
    "name",
    [
        "Müller, José",
        "Berg, Anna <anna@example.com>",
        "'anna@example.com' <Anna@example.com>",
        "@anna@social.example.com",
        "Anna @ Studio, @anna",
        "Ash, Birch, Cedar, Elm & Fir, LLP",
        ";".join(f"field{n}={n}" for n in range(12)),
    ],
)
def test_one_name_stays_one(name):
    photo.check_embed(PICTURE, key="k", recipient=name)
