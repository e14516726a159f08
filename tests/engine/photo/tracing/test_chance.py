"""The bound on accusing the innocent, on evidence made to be as hard on it as can be."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom, norm

from spreadmark._framing import Message, bit_count, cosets, encode, polar
from spreadmark._framing.codebook import Codebook
from spreadmark._images import MAX_PIXELS
from spreadmark._keys import Key
from spreadmark._marks.format.layer import Band, Layer, composition, id_margins
from spreadmark._marks.format.tile import CODE_BITS
from spreadmark._marks.reading.demodulate import frame_in
from spreadmark._recipients.names import MAX_RECIPIENTS, id_of
from spreadmark._registration.pictures import read_original
from spreadmark._sources.pictures import SourcePicture
from spreadmark._tracing.evidence import Evidence, Place, Tile
from spreadmark._tracing.layers import Projection, cosines_of, hypotheses
from spreadmark._tracing.scores import _FOR_GUESSES, _MOST_CODEWORDS, Scorer, p_value_of
from tests.pictures import saved, scene

KEY = Key("a key for chances")
NAMES = [f"Recipient {number}" for number in range(300)]


def signs_for(name, period_index=2):
    return encode(Message(id_of(name, KEY), False, period_index), KEY, CODE_BITS).astype(float)


def scored(scorer, values, periods):
    return scorer.score(Evidence(KEY, Place(None, None), Tile(values, periods, None, True), []))


def noise(seed):
    return np.random.default_rng(seed).normal(size=CODE_BITS)


@settings(derandomize=True, deadline=None, database=None, max_examples=20)
@given(
    st.lists(st.tuples(st.binary(min_size=1, max_size=64), st.booleans()), min_size=1, max_size=3),
    st.integers(0, 15),
)
def test_the_codebook_holds_the_codewords_that_marking_uses(messages, period_index):
    evidence = noise(0)
    codes = [encode(Message(*message, period_index), KEY, CODE_BITS) for message in messages]
    expected = np.array(codes) @ evidence / np.linalg.norm(evidence)
    assert Codebook([Message(*one) for one in messages], KEY, period_index).correlations(
        evidence
    ) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("size", [4, 8, 12, 16, 24, 32, 48, 64])
def test_every_word_of_a_coset_is_a_codeword_and_there_are_enough(size):
    bits = bit_count(size, CODE_BITS)
    first, second = cosets._strand_code(bits)
    assert (len(first) * len(second)) ** -4.0 < cosets.SMALLEST_P_VALUE
    changes = np.vstack([first, second]) < 0
    for strand in range(4):
        words = np.zeros((len(changes), CODE_BITS), np.uint8)
        words[:, strand::4] = changes
        # The polar transform is its own inverse.
        assert not polar.encode(words, CODE_BITS)[:, ~polar._carriers(CODE_BITS, bits)].any()


def test_in_plain_noise_the_share_is_near_the_normal_tail():
    agreement = noise(1) + 0.08
    share = cosets.p_value(agreement, bit_count(8, CODE_BITS))
    assert norm.isf(share) == pytest.approx(agreement.sum() / np.linalg.norm(agreement), abs=0.3)


def test_the_shares_of_the_innocent_hold_where_a_normal_tail_does_not():
    # Evidence on a part of one codeword, where the signs depend on each other the most.
    evidence = signs_for("the guilty") * (np.arange(CODE_BITS) % 64 == 0)
    count = 3000
    book = Codebook([Message(b"%d" % number, True) for number in range(count)], KEY, 2)
    rows = [
        p_value_of(one, evidence, KEY) for one, _ in book.likeliest(evidence, norm.isf(1e-5), count)
    ]
    assert len(rows) > binom.isf(1e-6, count, 1e-5)
    for level in (1e-4, 1e-5, 1e-6):
        assert sum(share <= level for share in rows) <= binom.isf(1e-4, count, level)


@pytest.mark.parametrize("combine", [np.mean, np.median, np.max, np.prod], ids=lambda f: f.__name__)
def test_no_way_of_combining_copies_names_a_third_party(combine):
    guilty, scorer = NAMES[:3], Scorer(NAMES, KEY, lambda: None)
    evidence = combine([signs_for(name) for name in guilty], axis=0)
    found = {one.names[0] for one in scored(scorer, evidence, [2])}
    assert found == (set() if combine is np.prod else set(guilty))


def test_a_longer_list_more_periods_and_more_trials_each_raise_the_chance():
    evidence = noise(2) + 0.1 * signs_for(NAMES[0])

    def chance_of(names, periods, earlier=0):
        scorer = Scorer(names, KEY, lambda: None)
        for seed in range(earlier):
            assert not scored(scorer, noise(10 + seed), periods)
        return scored(scorer, evidence, periods)[0].chance

    alone = chance_of(NAMES[:3], [2])
    assert chance_of(NAMES[:30], [2]) == pytest.approx(10 * alone)
    assert chance_of(NAMES[:3], [1, 2]) > 1.5 * alone
    assert chance_of(NAMES[:3], [2], earlier=2) > 4 * alone


def test_a_small_share_is_detected_once_the_large_one_is_taken_out():
    evidence = signs_for(NAMES[0]) + 0.05 * signs_for(NAMES[1]) + 0.1 * noise(3)
    scorer = Scorer(NAMES, KEY, lambda: None)
    assert [one.names[0] for one in scored(scorer, evidence, [2])] == NAMES[:2]


def test_many_tries_against_a_long_list_lose_no_strong_mark():
    # With this many keys, each try costs as much as it would against 100,000 names.
    scorer = Scorer(NAMES[:10], KEY, lambda: None, keys=10_000)
    for number, name in enumerate(NAMES[:10]):
        evidence = noise(number) + 0.5 * signs_for(name)
        assert [one.names[0] for one in scored(scorer, evidence, [2])] == [name]


def test_a_faint_mark_is_found_at_the_least_likely_period_or_the_search_says_it_stopped(
    monkeypatch,
):
    evidence, periods = noise(4) + 0.175 * signs_for(NAMES[0], 15), range(16)
    assert frame_in(evidence, KEY) is None
    whole = Scorer(NAMES[:20], KEY, lambda: None)
    assert (len(scored(whole, evidence, periods)), whole.is_complete) == (1, True)
    # Three codewords a name, at each period, for the longest list.
    assert _MOST_CODEWORDS * _FOR_GUESSES >= 3 * 16 * MAX_RECIPIENTS
    monkeypatch.setattr("spreadmark._tracing.scores._MOST_CODEWORDS", 500)
    short = Scorer(NAMES[:20], KEY, lambda: None)
    assert (scored(short, evidence, periods), short.is_complete) == ([], False)


def test_layers_from_another_picture_score_as_the_innocent_do():
    count, size = 400, (240, 180)
    ids = [id_of(str(number), KEY) for number in range(count)]
    ours, theirs = (
        read_original(SourcePicture(saved(scene(*size, seed))), MAX_PIXELS) for seed in (1, 2)
    )
    band = Band(size, ours.finest.centres(), 81, 0.9, 37)

    def detected(picture, recipients):
        layer = Layer(KEY, id_margins(composition(picture.picture), KEY) > 0, band.shape)
        marks = band.drawn(sum(layer.spread(layer.values(one, 2)) for one in recipients))
        projection = Projection(
            cosines_of(ours.finest.holding(marks), size, 81, 1), ours.composition
        )
        tried = hypotheses([(1, lambda: projection)], KEY, 4e-4)
        return np.max([one.scores(recipients) for one in tried], axis=0)

    assert detected(ours, ids[:8]).min() > 7
    planted = np.concatenate(
        [detected(theirs, ids[start : start + 50]) for start in range(0, count, 50)]
    )
    for least in (1, 2, 3):
        assert np.sum(planted > least) <= binom.isf(1e-4, count, norm.sf(least))
