"""What a simulation is asked to measure."""

import reprlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from spreadmark import _checks, binary, theory
from spreadmark.errors import InvalidValueError
from spreadmark.theory._model import Model

_USUAL_NOISE = (-4.0, -2.0, 0.0, 2.0, 4.0, 6.0, 8.0)
_MAX_TRIALS = 100_000


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """A grid of decoders, rates, alphas and noises, with `trials` at each point.

    A trial draws an image, fills it with random bits under a fresh key, adds noise, and decodes.

    Args:
        rates: Bits a pixel, the paper's β.
        alphas: The smoothness α₀ that images are drawn with.
        ebn0_db, sigmas: The noise, listed in either way. With neither it is -4, -2, ... 8 dB.
        decoders: `blind`, `informed` or both.
        prior, width, height, sweeps: The image, as for `binary.sample`.
        codes, block, method, estimator: As for `binary.decode`.
        learn: Whether the decoder learns σ and α. Otherwise it is told the true ones.
        assumed_alpha, assumed_sigma: What a mismatched decoder is told in their place.
        start: `cold` knows nothing, as any real decoder. `truth` sets out from the true message
            and image, as the paper's simulations do, and shows what is stable, not what is found.
        trials: How many at each point.
        seed: Makes the run repeatable. The result holds the one that was used.

    >>> Experiment(rates=[1], alphas=[1], ebn0_db=[8], start="truth").pixels
    16384
    """

    rates: Sequence[float] = (0.125, 0.5, 1.0)
    alphas: Sequence[float] = (1.5,)
    ebn0_db: Sequence[float] | None = None
    sigmas: Sequence[float] | None = None
    decoders: Sequence[theory.Decoder] = ("blind",)
    prior: binary.Prior = "infinite_range"
    codes: binary.Codes = "random"
    method: binary.Method = "amp"
    estimator: binary.Estimator = "mpm"
    learn: bool = False
    trials: int = 20
    width: int = 128
    height: int = 128
    block: int = 32
    sweeps: int = 20
    seed: int | None = None
    start: theory.Start = "cold"
    assumed_alpha: float | None = None
    assumed_sigma: float | None = None

    def __post_init__(self) -> None:
        if self.sigmas is not None and self.ebn0_db is not None:
            raise InvalidValueError("Give the noise as sigmas or as ebn0_db, not both.")
        axes: dict[str, Any] = {
            "decoders": self.decoders,
            "rates": self.rates,
            "alphas": self.alphas,
        }
        if self.sigmas is not None:
            axes["sigmas"] = self.sigmas
        else:
            axes["ebn0_db"] = _USUAL_NOISE if self.ebn0_db is None else self.ebn0_db
        for name, values in zip(axes, _checks.grid(theory.MAX_POINTS, **axes), strict=True):
            object.__setattr__(self, name, tuple(map(_CHECKS[name], values)))
        for name in "trials", "width", "height", "block", "sweeps", "seed":
            if isinstance(value := getattr(self, name), np.integer):  # which JSON cannot hold
                object.__setattr__(self, name, int(value))
        _checks.integer("trials", self.trials, 2, _MAX_TRIALS)
        self._check_decoder()
        _ = self.seconds  # the steps of a trial check the other settings as they reckon their time

    def _check_decoder(self) -> None:
        object.__setattr__(self, "learn", _checks.flag("learn", self.learn))
        _checks.choice("method", self.method, binary.Method)
        if _checks.choice("start", self.start, theory.Start) == "truth" and not iterates(self):
            raise InvalidValueError("Plain correlation has no start. Use the method amp or gibbs.")
        for name, most in (
            ("assumed_alpha", _checks.MAX_ALPHA),
            ("assumed_sigma", _checks.MAX_SIGMA),
        ):
            if (value := getattr(self, name)) is None:
                continue
            object.__setattr__(self, name, _checks.number(name, value, 0, most))
            if self.learn or not iterates(self):
                raise InvalidValueError(
                    f"{name} is for a decoder that is told σ and α, so it does not go with learn "
                    "or with plain correlation."
                )

    def __repr__(self) -> str:
        changed = (f for f in fields(self) if getattr(self, f.name) != f.default)
        shown = (f"{f.name}={reprlib.repr(getattr(self, f.name))}" for f in changed)
        return f"Experiment({', '.join(shown)})"

    @property
    def pixels(self) -> int:
        """The size of each trial's image."""
        return self.width * self.height

    @property
    def seconds(self) -> float:
        """Roughly how long a run takes on one core."""
        sampling = binary.check_sample(
            prior=self.prior, width=self.width, height=self.height, sweeps=self.sweeps,
            seed=self.seed,
        )  # fmt: skip
        signal = np.broadcast_to(np.float32(0), (self.height, self.width))
        decodes = len(self.decoders) * len(noises(self))
        total = 0.0
        for rate in self.rates:
            decoding = binary.check_decode(signal, key="-", rate=rate, **decoder_options(self))
            if rate * self.pixels < 1:
                raise InvalidValueError(
                    f"At rate {rate:g}, {self.pixels} pixels carry no bit. Use a larger image."
                )
            total += self.trials * (sampling + (decodes + 1) * decoding)
        predicting = theory_seconds(self) if is_covered_by_theory(self, False) else 0.0
        return total * len(self.alphas) + predicting


_CHECKS: dict[str, Any] = {
    "decoders": lambda value: _checks.choice("decoder", value, theory.Decoder),
    "rates": lambda value: _checks.number("rate", value, 1e-6, 4),
    "alphas": _checks.alpha,
    "sigmas": lambda value: _checks.number("sigma", value, 1e-5, 700),
    "ebn0_db": _checks.decibels,
}


def noises(experiment: Experiment) -> list[tuple[float, float]]:
    """Return each noise as Eb/N0 and as σ."""
    if experiment.sigmas is not None:
        return [(_checks.to_ebn0_db(sigma), sigma) for sigma in experiment.sigmas]
    return [(ebn0_db, _checks.noise(None, ebn0_db)) for ebn0_db in experiment.ebn0_db or ()]


def decoder_options(experiment: Experiment) -> dict[str, Any]:
    """Return the options of `binary.decode` that are the same at every point."""
    names = "block", "codes", "prior", "method", "estimator"
    return {name: getattr(experiment, name) for name in names}


def iterates(experiment: Experiment) -> bool:
    """Whether the decoder has a start and beliefs at all, which plain correlation has not."""
    return experiment.method != "correlation"


def theory_model(experiment: Experiment, pulse: Callable[[], None] = lambda: None) -> Model:
    """Return the theory of these images, for a decoder that assumes what this one does."""
    return Model(
        experiment.prior, experiment.sweeps, None, experiment.learn, experiment.assumed_alpha,
        experiment.assumed_sigma, pulse,
    )  # fmt: skip


def theory_seconds(experiment: Experiment) -> float:
    """Return roughly how long one core takes to predict every point."""
    alphas, model = len(experiment.alphas), theory_model(experiment)
    points = alphas * len(experiment.rates) * len(noises(experiment))
    # Each point is solved again at nearby rates, to see whether a transition is near.
    return sum(model.seconds(decoder, alphas, 3 * points) for decoder in experiment.decoders)


def is_covered_by_theory(experiment: Experiment, own_channel: bool) -> bool:
    return (
        not own_channel
        and experiment.codes == "random"
        and iterates(experiment)
        and experiment.estimator == "mpm"
    )
