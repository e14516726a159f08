import pytest
from hypothesis import given
from hypothesis import strategies as st

from spreadmark import InvalidValueError, theory


@given(
    st.floats(-12, -0.7),
    st.floats(0, 4),
    st.floats(-10, 20),
    st.sampled_from(["blind", "informed"]),
)
def test_capacity_is_the_highest_rate_that_meets_the_target(power, alpha, ebn0_db, decoder):
    setting, target = {"alpha": alpha, "ebn0_db": ebn0_db, "decoder": decoder}, 10**power
    found = theory.capacity(target_ber=target, **setting)
    assert found.message_ber == theory.ber(rate=found.rate, **setting).message_ber <= target
    assert theory.ber(rate=found.rate * 1.001, **setting).message_ber > target


def test_a_phase_transition_limits_noiseless_decoding():
    found = theory.capacity(target_ber=1e-3, sigma=0, decoder="informed")
    assert 2.08 < found.rate < 2.09
    assert found.message_ber == 0


def test_no_rate_may_do():
    assert theory.capacity(target_ber=1e-9, sigma=1000) == theory.Capacity(0.0, None)


@pytest.mark.parametrize("target", [0, 0.5, float("nan")])
def test_an_impossible_target_is_refused(target):
    with pytest.raises(InvalidValueError, match="target_ber"):
        theory.capacity(target_ber=target, sigma=1)
