"""Compile ahead of the first request."""

from spreadmark.binary._decode import decode
from spreadmark.binary._embed import embed
from spreadmark.binary._sampling import sample


def warm_up() -> None:
    """Compile every kernel of the research model, or load it from the cache.

    >>> warm_up()
    """
    signal = embed(sample(prior="ising", width=48, height=48, seed=0), key="-", text="-").signal
    decode(embed(signal > 0, key="-", bits="1", codes="coupled").signal, key="-", codes="coupled")
    for prior in "infinite_range", "ising":
        decode(signal, key="-", prior=prior, estimator="map")
