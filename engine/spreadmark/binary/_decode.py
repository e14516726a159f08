"""Decoding: the public function, its checks and its result."""

from dataclasses import dataclass, replace

import numpy as np

from spreadmark import _checks, _framing
from spreadmark._compute import Progress, computing
from spreadmark._images import MAX_PIXELS
from spreadmark._keys import Key
from spreadmark._progress import Meter
from spreadmark._reprs import short_repr
from spreadmark._spreading.arrays import Source, loaded, size_mismatch, source_shape
from spreadmark._spreading.bits import Bits, check_expected, error_rate, format_bits, parse_bits
from spreadmark._spreading.codes import Codes, Scheme
from spreadmark._spreading.lanes import Floats
from spreadmark._spreading.presence import DECISIVE
from spreadmark._spreading.watermark import watermark
from spreadmark.binary._amp.priors import Denoiser
from spreadmark.binary._estimate import Approach, Estimate, Estimator, Method, Problem, estimate
from spreadmark.binary._model.planes import Channel, Plane, PlaneMethod, check_binarizing
from spreadmark.binary._model.priors import Prior, PriorChoice
from spreadmark.binary._model.signals import read_signal
from spreadmark.binary._original import doubting, fitting_plane
from spreadmark.binary._rounds import Round, recorder
from spreadmark.binary._shown import Shown
from spreadmark.errors import InvalidValueError


@dataclass(frozen=True)
class Decoded(Shown):
    """What a decoder read. It is true if `found`.

    For a text, `found` means that its keyed tag was right. For raw bits it means that the signal
    correlates with this key's codes beyond chance, and `bits` holds the best guess either way.
    `log_odds` is log P(1)/P(0) of each raw bit. `estimated_ber` is their error rate as the signal
    alone implies it, and `ber` as measured against `expected_bits`. `prior`, `alpha` and
    `sigma` are as given or as learnt, and None where the decoder has no use for them. `plane` is
    the restored image and `pixel_means` each pixel's posterior mean, from -1 for surely black to
    +1 for surely white, with `include_image`. `rounds` is filled with `include_rounds`.
    """

    found: bool
    text: str | None
    bits: str | None
    log_odds: Floats
    estimated_ber: float | None
    ber: float | None
    prior: Prior | None
    alpha: float | None
    sigma: float | None
    iterations: int
    converged: bool
    plane: Plane | None
    pixel_means: Floats | None = None
    rounds: tuple[Round, ...] = ()

    def __bool__(self) -> bool:
        return self.found

    def __repr__(self) -> str:
        return short_repr(self, "log_odds", "pixel_means", "rounds")

    def _shown(self) -> Plane | None:
        return self.plane


def check_decode(
    signal: Source,
    *,
    key: str,
    rate: float = 0.125,
    block: int = 32,
    codes: Codes = "random",
    bit_count: int | None = None,
    prior: PriorChoice = "auto",
    alpha: float | None = None,
    sigma: float | None = None,
    ebn0_db: float | None = None,
    method: Method = "amp",
    estimator: Estimator = "mpm",
    original: Source | None = None,
    original_method: PlaneMethod = "parity",
    original_channel: Channel = "luma",
    denoiser: Denoiser | None = None,
    expected_bits: Bits | None = None,
    include_image: bool = False,
    include_rounds: bool = False,
    max_pixels: int = MAX_PIXELS,
) -> float:
    """Check the arguments of `decode`, and return roughly the seconds it takes on one core.

    Only the headers of files are read.

    >>> check_decode(sample(seed=1), key="secret") < 1
    True
    """
    Key(key)
    _checks.flag("include_image", include_image)
    _checks.flag("include_rounds", include_rounds)
    scheme = Scheme(rate, block, codes)
    deviation = _checks.optional_noise(sigma, ebn0_db)
    approach = Approach(method, estimator, prior, alpha, deviation, denoiser)
    check_binarizing(original_method, original_channel)
    height, width = source_shape(loaded(signal, "signal"), max_pixels)
    if original is not None:
        if denoiser is not None:
            raise InvalidValueError(
                "Give original or denoiser, not both: each stands for the prior."
            )
        shape = source_shape(loaded(original, "original"), max_pixels)
        if sorted(shape) != sorted((height, width)):  # a file may yet turn out to lie on its side
            raise size_mismatch(shape, (height, width))
    check_expected(bit_count, expected_bits, scheme.capacity(height * width))
    return approach.check_size(height * width, scheme)


@computing()
def decode(
    signal: Source,
    *,
    key: str,
    rate: float = 0.125,
    block: int = 32,
    codes: Codes = "random",
    bit_count: int | None = None,
    prior: PriorChoice = "auto",
    alpha: float | None = None,
    sigma: float | None = None,
    ebn0_db: float | None = None,
    method: Method = "amp",
    estimator: Estimator = "mpm",
    original: Source | None = None,
    original_method: PlaneMethod = "parity",
    original_channel: Channel = "luma",
    denoiser: Denoiser | None = None,
    expected_bits: Bits | None = None,
    include_image: bool = False,
    include_rounds: bool = False,
    max_pixels: int = MAX_PIXELS,
    progress: Progress | None = None,
) -> Decoded:
    """Estimate the message and the image together, from r = f + mark + noise.

    This is the posterior of the paper's eq. (16), or eq. (6) when informed. A decode starts cold,
    knowing nothing of the message, and has no randomness of its own.

    Args:
        signal: A signal in any form that `read_signal` takes.
        key, rate, block, codes: As given to `embed`.
        bit_count: How many raw bits to read. Without it or `expected_bits`, a text is sought.
        prior: `infinite_range`, `ising`, or `auto` for the one with more evidence.
        alpha: The prior's smoothness. Learnt if None.
        sigma, ebn0_db: The noise, in either way. Learnt if both are None.
        method: Message passing (`amp`), a `gibbs` sampler, or plain `correlation` with the codes.
        estimator: Each bit's likeliest value (`mpm`, eq. 21), or the likeliest message and image
            as a whole (`map`, eq. 20), which is sought by annealing.
        original: The unmarked picture. The decoder is then informed, and needs no prior.
        original_method, original_channel: How `embed` binarized it. Another way is taken if the
            signal shows it, and an original that fits in no way is refused. One with a few
            wrong pixels is taken as a prior.
        denoiser: Your own prior: a function of a noisy plane, float32[height, width], and its noise
            variance. It returns each pixel's mean, from -1 for black to +1 for white. It is called
            twice a round, or six times under coupled codes, and must not be random.
        expected_bits: The bits that were embedded. They only score the result.
        include_image: Whether to return `plane` and `pixel_means`.
        include_rounds: Whether to return the state after each round of message passing.
        max_pixels: A larger image is refused.
        progress: Told the fraction done, now and then. It may raise to stop the work.

    >>> signal = embed(sample(seed=1), key="secret", bits=[1, -1, -1, 1]).signal
    >>> decode(attack(signal, sigma=2, seed=2), key="secret", bit_count=4).bits
    '1001'
    """
    signal = loaded(signal, "signal")
    original = None if original is None else loaded(original, "original")
    check_decode(
        signal, key=key, rate=rate, block=block, codes=codes, bit_count=bit_count, prior=prior,
        alpha=alpha, sigma=sigma, ebn0_db=ebn0_db, method=method, estimator=estimator,
        original=original, original_method=original_method, original_channel=original_channel,
        expected_bits=expected_bits, include_image=include_image, include_rounds=include_rounds,
        denoiser=denoiser, max_pixels=max_pixels,
    )  # fmt: skip
    secret, scheme, meter = Key(key), Scheme(rate, block, codes), Meter(progress)
    deviation = _checks.optional_noise(sigma, ebn0_db)
    approach = Approach(method, estimator, prior, alpha, deviation, denoiser)
    expected = None if expected_bits is None else parse_bits("expected_bits", expected_bits)
    bit_count = int(bit_count or 0) if expected is None else len(expected)
    received, plane = read_signal(signal, max_pixels=max_pixels), None
    meter()
    if original is not None:
        plane = fitting_plane(original, received, original_method, original_channel, max_pixels)
        received = received - plane
        meter()
    code = scheme.code(secret, *received.shape)
    problem = Problem(received, code, bit_count or code.slots, blind=plane is None)
    rounds: list[Round] = []
    watch = recorder(rounds, expected) if include_rounds else None
    part = meter.part(0.98 if plane is None else 0.7)
    found = estimate(problem, approach, part, with_plane=include_image, watch=watch)
    if plane is not None and (method, estimator) == ("amp", "mpm") and _has_errors(found):
        mark = watermark(code, found.bits.astype(np.float32), Meter(None))
        if prior_of_original := doubting(plane, received - mark):
            rounds.clear()
            problem = Problem(received + plane, code, problem.bit_count, blind=True)
            approach = replace(approach, prior="auto", alpha=None, denoiser=prior_of_original)
            found = estimate(problem, approach, meter.part(0.98), with_plane=False, watch=watch)
    decoded = Decoded(
        found=found.presence > DECISIVE,
        text=None,
        bits=format_bits(found.bits) if bit_count else None,
        log_odds=found.log_odds,
        estimated_ber=_expected_error_rate(found),
        ber=None if expected is None else float(np.mean(found.bits != expected)),
        prior=found.prior,
        alpha=found.alpha,
        sigma=found.sigma,
        iterations=found.iterations,
        converged=found.converged,
        plane=(found.plane if plane is None else plane) if include_image else None,
        pixel_means=found.pixel_means if include_image else None,
        rounds=tuple(rounds),
    )
    if not bit_count:
        message = _framing.decode(found.log_odds, secret)
        text = message.data.decode(errors="replace") if message else None
        decoded = replace(decoded, found=text is not None, text=text)
    meter(1.0)
    return decoded


def _has_errors(found: Estimate) -> bool:
    return found.presence > DECISIVE and (_expected_error_rate(found) or 0) * len(found.bits) > 0.01


def _expected_error_rate(found: Estimate) -> float | None:
    if not len(found.bits):
        return None
    if found.presence < -DECISIVE:
        return 0.5
    return error_rate(found.bits * found.soundest_odds)
