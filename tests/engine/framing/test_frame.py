import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spreadmark import InvalidValueError
from spreadmark._framing import Message, capacity, decode, encode
from spreadmark._keys import Key

KEY = Key("framing")


def through_noise(signs, snr, rng):
    return (2 * snr * signs + 2 * np.sqrt(snr) * rng.standard_normal(len(signs))).astype("f4")


@given(st.integers(128, 20_000), st.data(), st.booleans(), st.integers(0, 15))
def test_any_message_that_fits_comes_back(slots, data, is_text, period_index):
    message = Message(data.draw(st.binary(max_size=capacity(slots))), is_text, period_index)
    assert decode(4.0 * encode(message, KEY, slots), KEY) == message


@pytest.mark.parametrize("data", [b"\0" * 4, b"\x80" * 8, b"a\x80\0", b"\xff" * 64, b"\0" * 129])
def test_padding_is_not_mistaken_for_data(data):
    assert decode(4.0 * encode(Message(data, False), KEY, 4096), KEY).data == data


@pytest.mark.parametrize("slots", [128, 300, 1024, 5000, 13_000])
def test_capacity_is_exact(slots):
    full = Message(b"x" * capacity(slots), True)
    assert decode(4.0 * encode(full, KEY, slots), KEY) == full
    with pytest.raises(InvalidValueError, match=f"capacity is {capacity(slots)} bytes"):
        encode(Message(full.data + b"x", True), KEY, slots)


def test_sixteen_bytes_survive_one_sign_in_three_being_wrong():
    rng = np.random.default_rng(1)
    for _ in range(10):
        message = Message(rng.bytes(16), False)
        signs = encode(message, KEY, 2048)
        llrs = through_noise(signs, 0.25, rng)
        assert np.mean(llrs * signs < 0) > 0.27
        assert decode(llrs, KEY) == message


def test_copies_are_pooled():
    message, rng = Message(b"faint", True), np.random.default_rng(2)
    assert decode(through_noise(encode(message, KEY, 2048), 0.01, rng), KEY) is None
    assert decode(through_noise(encode(message, KEY, 80_000), 0.01, rng), KEY) == message


def test_wrong_keys_noise_and_silence_give_nothing():
    signs = encode(Message(b"secret", True), KEY, 3000)
    assert decode(4.0 * signs, Key("another")) is None
    assert decode(np.random.default_rng(3).standard_normal(3000), KEY) is None
    assert decode(np.zeros(3000), KEY) is None
    assert decode(np.zeros(0), KEY) is None


def test_segments_of_two_messages_cannot_be_spliced():
    spliced = encode(Message(b"a" * 128, True), KEY, 4096)
    spliced[1::2] = encode(Message(b"b" * 128, True), KEY, 4096)[1::2]
    assert decode(4.0 * spliced, KEY) is None


def test_a_key_is_the_same_however_its_accents_are_composed():
    signs = encode(Message(b"hi", True), Key("caf\u00e9"), 512)
    assert decode(4.0 * signs, Key("cafe\u0301")).data == b"hi"
