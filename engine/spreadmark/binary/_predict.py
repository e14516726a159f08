"""The error rates that one plane will have, predicted without marking it."""

from dataclasses import dataclass

import numpy as np

from spreadmark import _checks
from spreadmark._compute import Progress, computing
from spreadmark._evolution.equations import Equations, Start, is_near_transition
from spreadmark._evolution.measured import Denoise, Measured, Measurements, block_sums, draw_count
from spreadmark._images import MAX_PIXELS
from spreadmark._progress import Meter
from spreadmark._reprs import short_repr
from spreadmark._spreading.arrays import Source, loaded, source_shape
from spreadmark._spreading.codes import Scheme, no_code
from spreadmark._spreading.lanes import Floats
from spreadmark.binary._amp.inference import Inference
from spreadmark.binary._amp.prior_choice import likelier_prior
from spreadmark.binary._amp.priors import Denoiser, denoised
from spreadmark.binary._estimate import Approach
from spreadmark.binary._model.planes import Channel, Plane, PlaneMethod, as_plane, check_binarizing
from spreadmark.binary._model.priors import Prior, PriorChoice
from spreadmark.errors import InvalidValueError

_CLASSES = 24  # of blocks, from the easiest to denoise to the hardest
_CLASSING_VARIANCE = 0.7
_GOLDEN_RATIO = (1 + 5**0.5) / 2
# Under too large an α, each round erases more small clusters. A decode runs about this many.
_DECODER_ROUNDS = 12
_SOLVING_SECONDS = 0.3
_USUAL_NODES = 40
_NODE_SECONDS = 2e-4, 6e-8  # for each draw of noise, and for each pixel of it


@dataclass(frozen=True)
class Prediction:
    """The shares of wrong bits and wrong pixels that blind decoding should leave.

    `near_transition` means that a phase transition is near, where some blocks stick and others
    decode. The figures then allow for that, but only roughly. `prior` is None for a denoiser.
    """

    message_ber: float
    image_ber: float
    near_transition: bool
    prior: Prior | None

    def __repr__(self) -> str:
        return short_repr(self)


def check_predict(
    image: Source,
    *,
    rate: float = 0.125,
    sigma: float | None = None,
    ebn0_db: float | None = None,
    prior: PriorChoice = "auto",
    alpha: float | None = None,
    denoiser: Denoiser | None = None,
    block: int = 32,
    method: PlaneMethod = "parity",
    channel: Channel = "luma",
    max_pixels: int = MAX_PIXELS,
) -> float:
    """Check the arguments of `predict`, and return roughly the seconds it takes on one core.

    >>> check_predict(sample(seed=1), sigma=1) < 2
    True
    """
    scheme = Scheme(rate, block, "random")
    Approach("amp", "mpm", prior, alpha, _checks.noise(sigma, ebn0_db), denoiser)
    check_binarizing(method, channel)
    height, width = source_shape(loaded(image, "image"), max_pixels)
    if not scheme.capacity(pixels := height * width):
        raise InvalidValueError(
            f"At rate {rate:g}, {pixels} pixels carry no bit. Use a larger image."
        )
    node = draw_count(pixels) * (_NODE_SECONDS[0] + _NODE_SECONDS[1] * pixels)
    return _SOLVING_SECONDS + _USUAL_NODES * node


@computing()
def predict(
    image: Source,
    *,
    rate: float = 0.125,
    sigma: float | None = None,
    ebn0_db: float | None = None,
    prior: PriorChoice = "auto",
    alpha: float | None = None,
    denoiser: Denoiser | None = None,
    block: int = 32,
    method: PlaneMethod = "parity",
    channel: Channel = "luma",
    max_pixels: int = MAX_PIXELS,
    progress: Progress | None = None,
) -> Prediction:
    """Predict what `decode` makes of this image, filled with raw bits under random codes.

    The theory's equations are solved with the denoiser's errors as measured on the image itself,
    under noise from a fixed seed.

    Args:
        image, rate, block, method, channel: As for `embed`.
        sigma, ebn0_db: The channel's noise, in either way.
        prior, alpha, denoiser: As for `decode`.
        max_pixels: A larger image is refused.
        progress: Told the fraction done, now and then. It may raise to stop the work.

    >>> round(predict(sample(prior="ising", seed=1), rate=0.5, ebn0_db=0).message_ber, 2)
    0.04
    """
    image = loaded(image, "image")
    check_predict(
        image, rate=rate, sigma=sigma, ebn0_db=ebn0_db, prior=prior, alpha=alpha,
        denoiser=denoiser, block=block, method=method, channel=channel, max_pixels=max_pixels,
    )  # fmt: skip
    plane, meter = as_plane(image, method, channel, max_pixels), Meter(progress)
    deviation, chosen = _checks.noise(sigma, ebn0_db), None

    if denoiser is None:
        # To the choice of a prior, the mark is noise of unit power.
        seen = _noisy(plane, deviation**2 + 1, np.random.default_rng(1))
        chosen = likelier_prior(seen, alpha) if prior == "auto" else prior
        denoise = prior_denoiser(chosen, alpha, plane.shape, meter)
    else:
        denoise = _own_denoiser(denoiser, meter)
    classes = Classes(plane, denoise, block, rescales=denoiser is not None)
    found = classes.solve(rate, deviation, deviation, "cold")
    meter(1.0)
    return Prediction(*found, chosen)


class Classes:
    """A plane's blocks, sorted by how well they are denoised. Each class has its own solution."""

    def __init__(
        self, plane: Plane, denoise: Denoise, block: int, *, rescales: bool = False
    ) -> None:
        random = np.random.default_rng(0)
        estimate = denoise(_noisy(plane, _CLASSING_VARIANCE, random), _CLASSING_VARIANCE)
        errors = block_sums((estimate - plane) ** 2, block)
        errors /= block_sums(np.ones_like(estimate), block)
        ranks = errors.ravel().argsort().argsort() / errors.size
        # At low noise a few hard blocks make most of the errors, so their classes are narrow.
        numbers = (_CLASSES * (ranks + ranks**12) / 2).astype(np.intp)
        classes = np.unique(numbers, return_inverse=True)[1].reshape(errors.shape)
        measurements = Measurements(plane, denoise, block, classes, random)
        self._shares = measurements.sizes / plane.size
        self._images = [Measured(measurements, part) for part in range(len(self._shares))]
        self._block_pixels, self._rescales = min(block**2, plane.size), rescales

    def solve(
        self, rate: float, sigma: float, assumed_sigma: float, start: Start
    ) -> tuple[float, float, bool]:
        """Return the error rates of message and image, and whether a transition is near."""
        rows = []
        for number, image in enumerate(self._images):
            equations = Equations(image, rate, sigma, assumed_sigma, self._rescales)
            offset = (0.5 + number * _GOLDEN_RATIO) % 1  # so the classes' points fill the gaps
            finite = equations.in_blocks(self._block_pixels, start, offset)
            solution = equations.solve(start)
            rows.append((solution.message_ber, solution.image_ber, *finite))
        large, finite = np.reshape(self._shares @ np.array(rows), (2, 2)).tolist()
        near = is_near_transition(large[0], finite[0])
        message_ber, image_ber = finite if near else large
        return message_ber, image_ber, near


def prior_denoiser(
    prior: Prior, alpha: float | None, shape: tuple[int, ...], meter: Meter
) -> Denoise:
    """Return what message passing makes of a noisy plane. It learns α if that is None."""
    code = no_code(*shape)

    @computing()
    def denoise(noisy: Floats, variance: float) -> Floats:
        part = _next_node(meter)
        inference = Inference(noisy, code, 0, prior, alpha, variance**0.5)
        inference.run(part, None if alpha is None else _DECODER_ROUNDS)
        return inference.pixel_means(part)

    return denoise


def _own_denoiser(denoiser: Denoiser, meter: Meter) -> Denoise:
    def denoise(noisy: Floats, variance: float) -> Floats:
        _next_node(meter)(1.0)
        return denoised(denoiser, noisy, variance)

    return denoise


def _next_node(meter: Meter) -> Meter:
    """Return a share of the progress that is left, since the number of nodes is not known."""
    return meter.part(meter.fraction + 2 * (1 - meter.fraction) / _USUAL_NODES)


def _noisy(plane: Plane, variance: float, random: np.random.Generator) -> Floats:
    return plane + np.float32(variance**0.5) * random.standard_normal(plane.shape, np.float32)
