"""Random trials on the user's own pictures, through any channel, and their result."""

import itertools
import math
import secrets
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from spreadmark import _chart, _checks
from spreadmark._compute import Progress, computing
from spreadmark._images import MAX_PIXELS, ImageInput
from spreadmark._keys import Key
from spreadmark._progress import Meter
from spreadmark._reprs import short_repr
from spreadmark._spreading.lanes import Floats
from spreadmark._spreading.supplied import Channel, check_function, listed_hosts
from spreadmark._tables import to_csv
from spreadmark.natural._attack import gaussian
from spreadmark.natural._carrier import WHITE, Carrier, Scheme
from spreadmark.natural._host import Host, from_user, psnr_between, readable, to_user
from spreadmark.natural._inference import MAX_ROUNDS, Inference
from spreadmark.natural._priors import Denoiser, HighPass, Known, Prior, blind_prior

Decoder = Literal["blind", "informed", "one_round", "correlation"]

_MAX_POINTS = 1000
_MAX_TRIALS = 100_000
_NAMES = {"blind": "joint decoding", "one_round": "one round", "correlation": "plain correlation"}


@dataclass(frozen=True)
class Point:
    """The mean error rate over the hosts and trials, in which `bits` bits were counted in all.

    Its standard error comes from their scatter. `estimated_ber` is the decoder's own forecast.
    `restored_psnr` is that of the restored pictures' mean squared error, for the blind decoder.
    Under your `own_channel`, tables and plots call `sigma` its `strength`.
    """

    decoder: Decoder
    rate: float
    psnr: float
    sigma: float
    bits: int
    message_ber: float
    message_ber_error: float
    estimated_ber: float
    restored_psnr: float | None
    own_channel: bool = False

    @property
    def strength(self) -> float:
        """What the channel was given: one of `sigmas`."""
        return self.sigma

    def __repr__(self) -> str:
        return self._named(short_repr(self, "bits", "own_channel"))

    def to_dict(self) -> dict[str, Any]:
        """Return the point as a row of a table."""
        return {self._named(k): v for k, v in asdict(self).items() if k != "own_channel"}

    def _named(self, text: str) -> str:
        return text.replace("sigma", "strength") if self.own_channel else text


@dataclass(frozen=True)
class Simulation:
    """A point for each decoder, rate, PSNR and noise, from `trials` on each of `hosts` pictures."""

    points: tuple[Point, ...]
    hosts: int
    trials: int
    seed: int

    def __repr__(self) -> str:
        return short_repr(self)

    def _repr_svg_(self) -> str:
        return self.to_svg()

    def to_dict(self) -> dict[str, Any]:
        """Return plain values that are ready for JSON."""
        return asdict(self) | {"points": [point.to_dict() for point in self.points]}

    def to_csv(self) -> str:
        """Return a row for each point."""
        return to_csv(map(Point.to_dict, self.points))

    def to_svg(self, *, heading: str = "") -> str:
        """Return a plot of the error rates against the channel's strength.

        Args:
            heading: Words to put before the title, such as a figure's number.
        """
        settings = list(dict.fromkeys(f"β = {p.rate:g}, {p.psnr:g} dB" for p in self.points))
        curves: dict[str, list[tuple[float, float, float]]] = {}
        for p in sorted(self.points, key=lambda point: point.sigma):
            label = _NAMES.get(p.decoder, p.decoder)
            label += f", {p.rate:g}, {p.psnr:g} dB" if len(settings) > 1 else ""
            curves.setdefault(label, []).append((p.sigma, p.message_ber, p.message_ber_error))
        series = [
            _chart.Series(label, colour, [(x, y) for x, y, _ in dots if y], dots)
            for (label, dots), colour in zip(curves.items(), itertools.cycle(_chart.COLOURS))
        ]
        sigmas = [point.sigma for point in self.points]
        margin = 0 if max(sigmas) > min(sigmas) else 1
        lowest = min((p.message_ber for p in self.points if p.message_ber), default=0.1)
        bottom = min(math.floor(math.log10(lowest) - 0.1), -1)
        across = "Strength of the channel" if self.points[0].own_channel else "Noise σ (levels)"
        axes = _chart.Axes(across, min(sigmas) - margin, max(sigmas) + margin, bottom, 0)
        return _chart.draw(
            f"{heading} Message bit error rate".strip()
            + (f": {settings[0]}" if len(settings) == 1 else ""),
            f"{self.trials} trial{'s' * (self.trials > 1)} on "
            + ("one picture" if self.hosts == 1 else f"each of {self.hosts} pictures")
            + ", started cold"
            + ("" if self.points[0].own_channel else ", σ learnt"),
            "Dots: measured, ± one standard error; absent where no error was seen.",
            axes,
            series,
        )


class _Score(NamedTuple):
    """What one decode is judged by."""

    bits: int
    message_ber: float
    estimated_ber: float
    squared_error: float


@dataclass(frozen=True)
class _Bench:
    """What all trials share."""

    decoders: Sequence[Decoder]
    sigmas: Sequence[float]
    channel: Channel
    denoiser: Denoiser | None

    def trial(
        self, host: Floats, scheme: Scheme, seed: np.random.SeedSequence, meter: Meter
    ) -> Iterator[tuple[Decoder, float, _Score]]:
        """Mark a picture once, and score each decoder at each noise."""
        random = np.random.default_rng(seed)
        carrier = Carrier(Key(random.bytes(16).hex()), scheme, host.shape)
        carrier.require_slots()
        noise_seed = random.integers(2**63)
        signs = random.choice(np.array([-1, 1], np.float32), carrier.slots)
        marked = (host + carrier.mark(signs, meter.part(0))).clip(0, WHITE)
        steps = itertools.count(1)
        for sigma in self.sigmas:
            sent = self.channel(to_user(marked), sigma, np.random.default_rng(noise_seed))
            received = from_user("channel", sent, host.shape)
            for decoder in self.decoders:
                part = meter.part(next(steps) / (len(self.sigmas) * len(self.decoders)))
                found = Inference(received, carrier, len(signs), self._prior(decoder, host), None)
                found.run(part.part(0.8), MAX_ROUNDS if decoder in ("blind", "informed") else 1)
                error = math.nan
                if decoder == "blind":
                    restored = np.rint(found.picture(part.part(1.0)).clip(0, WHITE))
                    error = 10 ** (-psnr_between(host, restored) / 10)
                ber = float(np.mean((found.log_odds > 0) != (signs > 0)))
                yield decoder, sigma, _Score(len(signs), ber, found.estimated_ber or 0.0, error)

    def _prior(self, decoder: Decoder, host: Floats) -> Prior:
        if decoder == "informed":
            return Known(host)
        return HighPass() if decoder == "correlation" else blind_prior(self.denoiser, host.shape)


@computing()
def simulate(
    hosts: Iterable[ImageInput],
    *,
    rates: Sequence[float] = (0.125,),
    psnrs: Sequence[float] = (40,),
    sigmas: Sequence[float] = (0, 2, 4, 6, 8),
    decoders: Sequence[Decoder] = ("blind",),
    channel: Channel | None = None,
    denoiser: Denoiser | None = None,
    trials: int = 1,
    seed: int | None = None,
    max_pixels: int = MAX_PIXELS,
    progress: Progress | None = None,
) -> Simulation:
    """Measure error rates on pictures of your own.

    A trial fills a host with random bits under a fresh key, sends it through the channel, and
    decodes it. Decoders learn the noise, and are compared on the very same pictures.

    Args:
        hosts: The pictures, each in any form that `embed` takes.
        rates, psnrs: The settings of `embed` to try.
        sigmas: The strengths of the channel to try.
        decoders: Any of `blind`, `informed`, the blind decoder's first round alone (`one_round`),
            and plain `correlation` after a high-pass filter.
        channel: A function of a marked picture, one of `sigmas` and a NumPy generator, which
            returns the picture as it is received. It is an array like a denoiser's. If None,
            Gaussian noise of that deviation is added, as by `attack`.
        denoiser: Your own prior, as for `decode`.
        trials: How many on each host.
        seed: Makes the run repeatable. The result holds the one that was used.
        max_pixels: A larger host is refused.
        progress: Told the fraction done, now and then. It may raise to stop the work.

    >>> quiet, loud = simulate(["photo.jpg"], sigmas=[2, 8], seed=1).points
    >>> quiet.message_ber < loud.message_ber
    True
    """
    pictures, meter = listed_hosts(hosts), Meter(progress)
    lists = _checks.grid(_MAX_POINTS, decoders=decoders, rates=rates, psnrs=psnrs, sigmas=sigmas)
    schemes = [Scheme(rate, psnr) for rate, psnr in itertools.product(*lists[1:3])]
    check_function("channel", channel, "a picture, a strength and a random generator")
    check_function("denoiser", denoiser, "a noisy picture and its noise variance")
    bench = _Bench(
        [_checks.choice("decoder", decoder, Decoder) for decoder in lists[0]],
        [_checks.number("sigma", sigma, 0, _checks.MAX_SIGMA) for sigma in lists[3]],
        channel or gaussian,
        denoiser,
    )
    trials = _checks.integer("trials", trials, 1, _MAX_TRIALS)
    seed = secrets.randbits(32) if seed is None else int(_checks.seed(seed) or 0)
    scores: dict[tuple[Decoder, Scheme, float], list[_Score]] = {
        point: [] for point in itertools.product(bench.decoders, schemes, bench.sigmas)
    }
    steps = itertools.count(1)
    for number, picture in enumerate(pictures):
        host = Host.read(readable(picture, f"Host {number + 1}"), max_pixels).levels()
        for scheme, trial in itertools.product(schemes, range(trials)):
            part = meter.part(next(steps) / (len(pictures) * len(schemes) * trials))
            its_seed = np.random.SeedSequence(seed, spawn_key=[number, trial])
            for decoder, sigma, score in bench.trial(host, scheme, its_seed, part):
                scores[decoder, scheme, sigma].append(score)
    meter(1.0)
    points = tuple(_point(*setting, its, channel is not None) for setting, its in scores.items())
    return Simulation(points, len(pictures), trials, seed)


def _point(
    decoder: Decoder, scheme: Scheme, sigma: float, scores: list[_Score], own_channel: bool
) -> Point:
    counts, bers, forecasts, errors = np.array(scores).T
    bits, ber, error = int(counts.sum()), float(bers.mean()), float(errors.mean())
    # One trial has no scatter, and only the error of counting.
    variance = bers.var(ddof=1) / len(bers) if len(bers) > 1 else ber * (1 - ber) / bits
    restored = None if math.isnan(error) else -10 * math.log10(error) if error else math.inf
    rate, psnr, forecast = float(scheme.rate), float(scheme.psnr), float(forecasts.mean())
    return Point(
        decoder, rate, psnr, sigma, bits, ber, math.sqrt(variance), forecast, restored, own_channel
    )
