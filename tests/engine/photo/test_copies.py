import pytest

from spreadmark import InvalidValueError, photo
from spreadmark._marks.marking.tables import RefiningMarker
from tests.pictures import saved, scene

NAMES = ["agency-a@example.com", "Recipient 17", "agency-b@example.com"]


@pytest.fixture(scope="module")
def image():
    return saved(scene(480, 360), "JPEG", quality=90)


@pytest.mark.parametrize("options", [{}, {"strength": "invisible"}, {"psnr": 43, "format": "tiff"}])
def test_each_copy_is_what_a_lone_embed_gives(image, options):
    copies = list(photo.embed_copies(image, iter(NAMES), key="k", **options))
    assert copies == [photo.embed(image, key="k", recipient=name, **options) for name in NAMES]
    read = [photo.decode(copy.data, key="k").payload for copy in copies]
    assert read == [photo.recipient_id(name, "k") for name in NAMES]


def test_a_refused_copy_does_not_end_the_others(image, monkeypatch):
    mark, refused = RefiningMarker.mark, photo.recipient_id(NAMES[0], "k")

    def refusing(self, message, progress):
        if message.data == refused:
            raise InvalidValueError("It could not be read back.", "unreadable_mark")
        return mark(self, message, progress)

    monkeypatch.setattr(RefiningMarker, "mark", refusing)
    copies = photo.embed_copies(image, NAMES, key="k")
    with pytest.raises(InvalidValueError, match="read back"):
        next(copies)
    assert photo.decode(next(copies).data, key="k").payload == photo.recipient_id(NAMES[1], "k")


@pytest.mark.parametrize(
    ("recipients", "words"),
    [("one name", "list of names, not str"), (7, "not int"), (["a", " "], "blank")],
)
def test_the_names_are_checked_before_any_copy_is_made(image, recipients, words):
    with pytest.raises(InvalidValueError, match=words):
        photo.embed_copies(image, recipients, key="k")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "Give payload.* or recipient"),
        ({"payload": "a", "recipient": "b"}, "payload or recipient, not both"),
        ({"payload": "a", "strength": "robust", "psnr": 45}, "strength or psnr, not both"),
        ({"payload": "a", "strength": "faint"}, "strength must be one of robust, invisible"),
        ({"payload": 7}, "payload must be text or bytes, not int"),
        ({"recipient": b"a"}, "recipient must be text, not bytes"),
    ],
)
def test_a_wrong_argument_is_named(image, options, words):
    for function in (photo.embed, photo.check_embed):
        with pytest.raises(InvalidValueError, match=words):
            function(image, key="k", **options)
